"""A law's quadratic program, started from the rows that held v back at the last step.

Those rows seldom change, so most steps need one small solve, and many no pass over the set.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.laws import WEDGED, algorithm_2, law_move, scalar_moves
from periodic_rg_ros.governor.nearest_point import rests_on_rounding


class WarmLaw:
    """Rows are counted from the end of the set, where their number stays as the timeslots pass.

    The scalar law needs a program only for a plan, whose ticks have `inputs` entries each.
    """

    def __init__(self, law: str, weights: Array, guard: float, inputs: int) -> None:
        self._law, self._weights, self._guard, self._inputs = law, weights, guard, inputs
        kappas = {"scalar": len(weights) // inputs, "vector": len(weights), "command": 0}[law]
        self._own = 2 * kappas  # the program's last rows bound each of those
        self.reset()

    def reset(self) -> None:
        self._active: list[int] = []
        self._row = -1  # the one that held v back most
        self._still = False

    def move(self, axes: Array, slack: Array, way: Array) -> tuple[Array | None, int] | None:
        """The move and the row that binds, or None if the solver fails. Updates `slack`.

        The move is `way` itself if all of that is free, and None if none of it is.
        """
        count, row = len(slack), self._row
        if row < -count or way.dot(axes[:, row]) <= max(slack.item(row), 0.0) + WEDGED:
            push = way.dot(axes)
            kappa, row = algorithm_2(push, slack)
            if kappa == 1.0:
                slack -= push
                return way, row
            row -= count
        elif self._still and self._stays(axes, slack, way):
            return None, row + count

        if self._law == "scalar":
            problem = self._inputs, axes, slack, way, self._weights, self._guard, self._active
            move = scalar_moves(*problem)
        else:
            move = law_move(self._law, axes, slack, way, self._weights, self._guard, self._active)
        if move is None:
            return None
        # A row stays the one named for as long as it binds and is pushed on.
        if row - self._own not in self._active and (rows := self._rows()):
            row = rows[way.dot(axes.take(rows, 1)).argmax()]
        still = not any(move.tolist())
        self._row, self._still = row, still and self._law != "scalar"
        return None if still else move, row + count

    def _rows(self) -> list[int]:
        """The active rows that are the set's."""
        return [row + self._own for row in self._active if row < -self._own]

    def _stays(self, axes: Array, slack: Array, way: Array) -> bool:
        """Whether the active rows prove that no move is the best.

        They do if they have no slack, and the pull toward the reference is a sum of their normals
        with multipliers y >= 0. The vector law also holds an input that would go backward.
        """
        rows, goals = self._rows(), way.tolist()
        if not rows or min(rows) < -len(slack) or max(map(slack.item, rows)) > WEDGED:
            return False
        G = axes.take(rows, 1)
        free = G.T / self._weights
        if self._own:
            m = len(goals)
            moving = np.array(
                [goals[i] != 0 and i - m not in self._active for i in range(m)], float
            )
            free, way = free * moving, way * moving
        _, y, failed = dposv(free.dot(G), way.dot(G))
        if failed or min(y.tolist()) < 0 or rests_on_rounding(y.tolist(), way, self._weights):
            return False
        moves = zip(goals, (G.dot(y) / self._weights).tolist(), strict=True)
        return all(
            abs(goal - back) <= WEDGED * abs(goal) or (self._own and (goal - back) * goal <= 0)
            for goal, back in moves
        )
