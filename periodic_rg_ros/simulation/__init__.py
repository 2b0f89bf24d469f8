"""A plant driven through a scenario, and the record of a run."""
