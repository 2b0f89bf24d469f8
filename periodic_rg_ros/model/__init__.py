"""The plant and its limits; discretising it and closing its loop."""
