"""Syntax, with no idea of a plant: pasted matrices, YAML, JSON, .mat, .npz, ROS sections."""
