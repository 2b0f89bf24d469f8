"""A stand-in: see support/own_messages.py."""
