"""The numerical tolerances of the sets and of the step.

Each is a fraction of a limit's scale (see `scale`), so none depends on units. They are ordered:
ROUNDING < IMPLIED < GUARD, each well clear of the next.
"""

# What double precision can leave in a sum of a few hundred terms of size one.
ROUNDING = 1e-13

# A row counts as implied by the others when they hold it to within this.
IMPLIED = 1e-11

# The governor aims this far inside every row, so that neither rounding nor a row dropped
# within IMPLIED can take an output over its limit. Large offsets widen it: see `rounding_guard`.
GUARD = 1e-9

# SciPy's HiGHS keeps constraints to 1e-7, so its answers decide nothing finer than this.
SOLVER = 1e-6

# In an output's own units, unlike the others. A tolerance this large may well come from a limit
# that only stands for none, so the user is told.
VISIBLE = 1e-2


def rounding_guard(magnitude: float) -> float:
    """The guard for sums whose terms reach `magnitude` scales, as with 7e6 m held to 1 mm."""
    return max(GUARD, ROUNDING * magnitude)
