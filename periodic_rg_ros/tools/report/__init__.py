"""The one-page report on a sets file."""
