"""Choosing theta when no choice keeps every limit.

Aims are met in turn, each as far as those before it allow:

1. Theta could be held for ever. Left free it would be a high-gain feedback of the state, which
   can destabilise a plant that is not the model: just when this is needed.
2. If the reference is admissible, no limit is crossed at a tick at which it would cross none.
3. Each limit that can be kept is kept.
4. No other limit is crossed for longer, or further, than under the reference.
5. Each of those is crossed as little as can be, the ones that are not yet crossed first.
6. Theta is nearest the reference.

While the plant keeps to the last plan, that plan takes the reference's place in 2 and 4. It was no
worse than the reference, so the comparison holds from the tick at which the trouble began.
"""

import numpy as np

from periodic_rg_ros.arrays import Array, Indices, Mask
from periodic_rg_ros.governor.edge import Edge
from periodic_rg_ros.governor.nearest_point import least_relief, nearest
from periodic_rg_ros.sets.linear_programs import column_sizes
from periodic_rg_ros.sets.sets import Tables
from periodic_rg_ros.sets.tolerances import IMPLIED, ROUNDING

# Theta stays within this many scales of the reference.
LEASH = 4.0
FAINT = 1e-3  # the transient is followed until it is this share of a scale
_FAR = 1e6  # scales of theta, beyond which no answer is looked for

Polytope = tuple[Array, Array]


def theta_units(tables: Tables, edge: Edge) -> Array:
    """For each entry of theta, the change that moves a limit by one scale: at rest, if it can."""
    steady, rows = np.abs(edge.gain).max(axis=0), tables.first.H[:, tables.system.n_states :]
    return 1 / np.where(steady > 0, steady, column_sizes(rows))


class Recovery:
    """Remembers whether there is a plan to keep to."""

    def __init__(self, tables: Tables, edge: Edge, weights: Array) -> None:
        system = tables.system
        self._tables, self._edge = tables, edge
        self._weights = np.tile(weights, system.n_segments)
        self._low, self._high = system.theta_bounds()
        self._unit = theta_units(tables, edge)
        self._labels: dict[str, int] = {}
        self._limits = np.array([self._label(name) for name in system.limit_names])
        self.reset()

    def reset(self) -> None:
        self._planned_for: Array = np.full(len(self._unit), np.inf)

    def admissible(self, rows: Polytope, held: Array, wanted: Array, leash: bool) -> Array | None:
        """The theta nearest `wanted` that keeps the set's rows A theta <= b, if there is one."""
        A, b = rows
        movable = _movable(A)
        if (b[~movable] < -self._tables.bounds.rounding_band).any():
            return None
        A, b = A[movable], b[movable]
        theta = nearest(wanted, A, b, self._weights)
        if theta is not None and leash:
            start = nearest(wanted, *self._holdable(held, wanted), self._weights)
            box, ends = self._box(held, wanted if start is None else start)
            theta = nearest(wanted, np.vstack([A, box]), np.append(b, ends), self._weights)
        return None if theta is None else np.clip(theta, self._low, self._high)

    def least_harmful(
        self, k: int, z: Array, wanted: Array, rows: Polytope, as_planned: bool
    ) -> tuple[Array, str]:
        """Theta by the aims above, and the limit that it breaks; "" if only `rows` show one."""
        system, guard = self._tables.system, self._tables.first.guard
        n, q, held = system.n_states, system.g.shape[1], z[system.n_states :]
        A, b = self._ahead(k, np.append(z[:n], 0 * held))
        slots = (k * q + np.arange(len(b))) % system.g.size
        limits, ticks, movable = self._limits[slots], np.arange(len(b)) // q, _movable(A)
        lost = np.isin(self._limits, limits[~movable & (b < -ROUNDING)])

        # A reference beyond a limit that is crossed already takes theta no nearer to it.
        H, h = self._holdable(held, wanted)
        beyond = H @ wanted > h + IMPLIED
        start = self._nearest(held, H, h, self._tables.first.centre)
        stay = np.flatnonzero(beyond[: len(lost)] & lost)
        h[stay] = np.minimum(h[stay], H[stay] @ start)
        goal = self._nearest(wanted, H, h, start)
        box, ends = self._box(start, goal)
        # A reference that stands still differs by rounding, if its trim varies.
        planned = as_planned and (np.abs(wanted - self._planned_for) <= FAINT * self._unit).all()
        self._planned_for = self._planned_for if planned else wanted

        plan = _Plan(np.vstack([H, box]), np.append(h, ends), start if planned else goal)
        excess = A @ plan.theta - b
        aim = np.where(excess > 0, b - guard, b + np.maximum(excess, -guard))
        if not beyond.any():
            plan.add(A, aim, movable & ~np.isin(ticks, ticks[excess > ROUNDING]))
        groups = _groups(limits, excess, movable, self._limits[lost])
        robust = self._robust_groups(k, rows, plan.theta)
        broken = [(A[of], aim[of], excess[of]) for of in groups if not plan.keep(A[of], aim[of])]
        robust = [group for group in robust if not plan.keep(*group)]
        for A_l, aim_l, excess_l in broken:
            plan.relieve(A_l, aim_l + np.where(excess_l > 0, excess_l.max() + guard, 0.0))
        for A_l, aim_l, *_ in [*broken, *robust]:
            plan.relieve(A_l, aim_l)
        theta = np.clip(self._nearest(goal, plan.A, plan.b, plan.theta), self._low, self._high)
        theta = np.where(np.abs(theta - start) <= ROUNDING * self._unit, start, theta)

        excess = A @ theta - b
        row = int((excess[:q] if excess[:q].max() > ROUNDING else excess).argmax())
        return theta, system.limit_names[slots[row]] if excess[row] > 0 else ""

    def shortfall(self, rows: Polytope, theta: Array) -> float:
        """How far the state is outside the set, for the best theta that could be held for ever."""
        (A, b), (H, h) = rows, self._tables.first.steady_rows()
        box, ends = np.diag(1 / self._unit), np.full(2 * len(theta), np.inf)
        plan = _Plan(np.vstack([H, box, -box]), np.append(h, ends), theta)
        real = np.isfinite(b)
        return plan.relieve(A[real], b[real])

    def _ahead(self, k: int, z: Array) -> Polytope:
        """Every limit at each tick from now, for the middle of the disturbance: A theta <= b."""
        system = self._tables.system
        ahead = self._edge.forecast.ahead(k, z, np.diag(self._unit), FAINT, every_tick=True)
        past = k * system.g.shape[1]
        A = ahead.pushes[:, :-1].reshape(len(self._unit), -1)[:, past:].T / self._unit
        return A, (self._edge.limits - ahead.level[:-1]).ravel()[past:]

    def _robust_groups(self, k: int, rows: Polytope, theta: Array) -> list[Polytope]:
        """The set's own rows, limit by limit, where they allow for what the forecast does not."""
        tables, (A, b) = self._tables, rows
        if not tables.system.uncertain and tables.bounds.band(k) is None:
            return []
        limits = np.array([self._label(tables.bounds.name(k, row)) for row in range(len(b))])
        usable = _movable(A) & np.isin(limits, self._limits) & np.isfinite(b)
        return [(A[of], b[of]) for of in _groups(limits, A @ theta - b, usable, limits[:0])]

    def _holdable(self, held: Array, wanted: Array) -> Polytope:
        """The steady-state set, with as much of the margin as `held` or `wanted` may use."""
        edge, axes = self._edge, np.diag(1 / self._unit)
        level = edge.gain @ held
        h = np.maximum(edge.allowed(wanted), np.where(level <= edge.utmost, level, -np.inf))
        ends = np.append(self._high, -self._low) / np.tile(self._unit, 2)
        return np.vstack([edge.gain, axes, -axes]), np.append(h, ends)

    def _box(self, held: Array, goal: Array) -> Polytope:
        axes, held, goal = np.diag(1 / self._unit), held / self._unit, goal / self._unit
        # A limit by the trim has a tiny scale, so a lone input goes as far as the goal is large.
        # Several would use that for large moves that nearly cancel.
        lengths = LEASH * (max(abs(goal.item()), 1.0) if len(goal) == 1 else 1.0)
        ends = np.maximum(np.append(held, -held), np.append(goal + lengths, lengths - goal))
        return np.vstack([axes, -axes]), ends

    def _nearest(self, target: Array, A: Array, b: Array, otherwise: Array) -> Array:
        theta = nearest(target, A, b, self._weights)
        return otherwise if theta is None else theta

    def _label(self, name: str) -> int:
        """One number for a limit in all timeslots, whatever its bound in each."""
        stem = name.removesuffix(" (between ticks)").rpartition(" ")[0]
        return self._labels.setdefault(stem, len(self._labels))


class _Plan:
    """The rows A theta <= b of the aims met so far, and a theta that keeps them."""

    def __init__(self, A: Array, b: Array, theta: Array) -> None:
        self.A, self.b, self.theta = A, b, theta
        self._weights = column_sizes(A) ** 2

    def add(self, A: Array, b: Array, which: Mask | slice = slice(None)) -> None:
        """Demand rows that theta keeps, but for rounding."""
        A, b = A[which], b[which]
        self.A = np.vstack([self.A, A])
        self.b = np.append(self.b, np.maximum(b, A @ self.theta))

    def keep(self, A: Array, b: Array) -> bool:
        """Demand these rows too, if some theta keeps them."""
        if (A @ self.theta > b).any():
            theta = nearest(self.theta, np.vstack([self.A, A]), np.append(self.b, b), self._weights)
            if theta is None:
                return False
            self.theta = theta
        self.add(A, b)
        return True

    def relieve(self, A: Array, b: Array) -> float:
        """Demand these rows, each eased by the least amount that leaves a theta. Returns that."""
        if (relief := float((A @ self.theta - b).max())) > 0:
            soft = np.append(np.zeros(len(self.b)), np.ones(len(b)))
            # Far out, only the rows near the worst one are left with digits that tell them apart.
            least = max(float((-b - _FAR * np.abs(A) @ self._weights**-0.5).max()), 0.0)
            rows = np.vstack([self.A, A]), np.append(self.b, b + least)
            if found := least_relief(*rows, soft, self.theta, self._weights):
                relief, self.theta = found[0] + least, found[1]
        self.add(A, b + max(relief, 0.0) * (1 + ROUNDING) + IMPLIED * (relief > 0))
        return relief


def _movable(A: Array) -> Mask:
    return np.asarray((np.abs(A) > ROUNDING * column_sizes(A)).any(axis=1))


def _groups(limits: Indices, excess: Array, usable: Mask, lost: Indices) -> list[Indices]:
    """The usable rows of each limit: those not lost already first, then by their excess."""
    rows = np.flatnonzero(usable)
    rows = rows[np.argsort(limits[rows], kind="stable")]
    groups = np.split(rows, 1 + np.flatnonzero(np.diff(limits[rows]))) if len(rows) else []
    return sorted(groups, key=lambda of: (limits[of[0]] in lost, max(excess[of].max(), 0.0)))
