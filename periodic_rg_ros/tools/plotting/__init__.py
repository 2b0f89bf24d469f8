"""Pictures of sets and runs, on matplotlib axes. `periodic_rg_ros.plots` is their public face."""
