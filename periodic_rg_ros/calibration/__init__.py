"""Models, and bounds on their error, from simulators and recorded runs."""
