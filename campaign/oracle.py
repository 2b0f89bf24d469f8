"""Which constant inputs the manual says can be held, by summing the plant's responses."""

import numpy as np
from numpy.random import Generator
from scipy.optimize import linprog

from campaign.features import FAMILIES, NOISES
from campaign.plant import Array, Plant

_CLEAR = 1e-6  # a reference this far inside the margin is not a matter of rounding
_REACH = 5.0  # where the range of inputs has no end, references go this far


class Oracle:
    """Arrays over the limits have the axes (member, timeslot, instant, limit).

    In steady state under the input u, a limit's row is `gain @ u + level`, and the declared errors
    can add `reserve`. `centre` is an input well inside every margin, by `depth`.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, members = plant, range(plant.members)
        rows = plant.rows[: plant.members]
        self.rest = np.array([plant.rest(i) for i in members])
        steady = rows @ self.rest[:, :, None]
        self.gain, self.level = steady[..., :-1], steady[..., -1]
        self.sensitivity = np.array([plant.sensitivity(rows[i], i) for i in members])
        self.impulses = np.array([plant.impulses(rows[i], self.sensitivity[i], i) for i in members])
        pushed = [plant.worst(each, slice(plant.declared)) for each in self.impulses]
        self.reserve = np.reshape(pushed, self.level.shape) + self.error_cost(plant.x_error)
        for i in members if plant.has("calibrated bounds") else ():
            above, below = plant.output_errors(i)
            errors = above @ np.maximum(plant.S, 0).T + below @ np.maximum(-plant.S, 0).T
            self.reserve[i] += errors[:, None]
        self.margin = plant.epsilon * np.array([self._rooms(i) for i in members])
        self.low, self.high = plant.v_range[0].max(axis=0), plant.v_range[1].min(axis=0)
        self.exact = not plant.has(*NOISES, *FAMILIES, "between_samples")
        self.centre, self.depth = self.deepest(*self.holdable(plant.s))

    def error_cost(self, error: Array) -> Array:
        """Twice the largest effect of an error in the state."""
        return 2 * (np.abs(self.sensitivity) @ error).max(axis=2).reshape(self.level.shape)

    def switching_cost(self, u: Array) -> Array:
        """Twice what the members' differences at rest would add, were they a disturbance."""
        plant, members = self.plant, slice(self.plant.members)
        z = self.rest[0] @ np.append(u, 1.0)
        pushes = np.ptp(plant.step[members] @ z[:, :, None], axis=0).max(axis=(0, 2))
        jumps = np.ptp(plant.rows[members] @ z[:, None, :, None], axis=0)[..., 0]
        later = (np.abs(self.sensitivity) @ pushes).sum(axis=2).reshape(self.level.shape)
        return 2 * (later + jumps + np.ptp(self.reserve, axis=0)) + self.margin

    @property
    def least_margin(self) -> Array:
        """The sets keep 1e-6 of each scale, which a far limit can make far larger than the room."""
        s = self.plant.s
        far = s[np.isfinite(s)].max()
        return 1e-6 * np.where(np.abs(s) < 2e-3, far, min(1e-5 * far, 2e3))[:, None]

    def holdable(self, s: Array, cost: Array | float = 0.0) -> tuple[Array, Array]:
        """A u <= b for the inputs whose steady state keeps the margin of the limits s."""
        b = (s[:, None] - self.level - self.reserve - self.margin - cost).ravel()
        axes = np.eye(self.plant.m)
        A = np.vstack([self.gain.reshape(len(b), -1), axes, -axes])
        b = np.concatenate([b - _CLEAR, self.high, -self.low])
        return A[b < 1e8], b[b < 1e8]

    def deepest(
        self, A: Array, b: Array, around: Array | float = 0.0, reach: Array | float = _REACH
    ) -> tuple[Array, float]:
        """The u within reach that leaves most slack in A u <= b, up to 1, and that slack."""
        ends = np.zeros(self.plant.m) + around
        bounds = [*zip(ends - reach, ends + reach, strict=True), (None, 1.0)]
        cost = np.append(0 * ends, -1.0)
        u = linprog(cost, np.column_stack([A, np.ones(len(b))]), b, bounds=bounds).x
        return (ends, -np.inf) if u is None else (u[:-1], float((b - A @ u[:-1]).min(initial=1.0)))

    def toward_edge(self, rng: Generator, A: Array, b: Array, start: Array, share: float) -> Array:
        """That share of the way from `start` to the edge of A u <= b, in a random direction."""
        way = rng.normal(size=self.plant.m)
        way /= np.abs(way).max()
        load = (A @ way / np.maximum(b - A @ start, 1e-300)).max(initial=1 / _REACH)
        return start + share * way / load

    def on_a_limit(self, rng: Generator) -> Array:
        """An input whose steady state is on a limit, or on a limit of v."""
        b = (self.plant.s[:, None] - self.level).ravel()
        axes = np.eye(self.plant.m)
        A = np.vstack([self.gain.reshape(len(b), -1), axes, -axes])
        b = np.concatenate([b, self.high, -self.low])
        u = self.toward_edge(rng, A, b, self.centre, 1.0)
        return np.where(np.abs(u) < 1e-14, 0.0, u)

    def steady_slack(self, u: Array) -> Array:
        return self.plant.s[:, None] - self.level - self.gain @ u

    def step_responses(self, way: Array) -> Array:
        """What a step of u adds to each limit's row, with a last axis for the ticks since."""
        responses = np.cumsum(self.impulses[..., : self.plant.m] @ way, axis=2)
        return np.moveaxis(responses, 2, -1).reshape(*self.level.shape, -1)

    def ahead(self, k: int, x: Array, pending: Array, ticks: int) -> tuple[Array, Array]:
        """A u <= b, by (tick, instant, limit), for u held from now with no w."""
        plant, n, m = self.plant, self.plant.n, self.plant.m
        slots = (k + np.arange(ticks)) % plant.period
        z = np.zeros((ticks + 1, plant.step.shape[-1], m + 1))
        z[len(pending) :, n : n + m, :m] = np.eye(m)
        z[: len(pending), n : n + m, -1], z[0, :n, -1] = pending, x
        for t, slot in enumerate(slots.tolist()):
            z[t + 1, :n] = plant.step[0, slot] @ z[t]
        rows = plant.rows[0, slots] @ z[:-1, None]
        return rows[..., :-1], plant.s[slots, None] - rows[..., -1]

    def _rooms(self, member: int) -> Array:
        """The distance from the trim to each limit, or half the width if the trim is outside."""
        plant, rows, shape = self.plant, self.plant.rows[member], self.level.shape[1:]
        g = plant.s - plant.S @ plant.shifts[member, -plant.p :]
        g = np.tile(g, shape[1])
        rows = rows[..., : plant.n + plant.m + plant.declared].reshape(*g.shape, -1)
        lengths = np.linalg.norm(rows, axis=2) + 1e-300
        units = rows / lengths[..., None]
        facing = units @ units.transpose(0, 2, 1) < 1e-12 - 1
        with np.errstate(over="ignore", invalid="ignore"):
            opposite = np.where(facing, (g / lengths)[:, None], np.inf).min(axis=2) * lengths
            width, outside = g + opposite, -np.minimum(g, opposite)
            room = np.where(outside > 1e-4 * width, np.maximum(width / 2, g), np.abs(g))
        return np.where(np.isfinite(g), room, 0.0).reshape(shape)
