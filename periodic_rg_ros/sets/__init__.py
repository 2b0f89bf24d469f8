"""Offline: from a model to its admissible sets, their storage, file and proof."""
