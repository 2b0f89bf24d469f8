"""The command line, and the simulation, replay, report and export behind it."""
