"""The governor node's own tick, run over a bag."""
