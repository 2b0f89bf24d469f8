"""What the user describes: the plant, its limits, and the files that hold them."""
