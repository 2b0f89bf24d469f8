"""Seeded random models, governed in Python and in C, and judged by a plain simulation.

Only `models`, `python_loop`, `c_loop` and `trial` import the package, to run it. What is true of a
plant, and what is owed to it, is worked out without.
"""
