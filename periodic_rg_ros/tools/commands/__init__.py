"""One module for each command of `periodic-rg`."""
