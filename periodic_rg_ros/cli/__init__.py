"""`periodic-rg`: one module for each command."""
