"""Limits that are tightened and widened while the governor runs.

A tighter limit lowers the bounds of its rows. It comes into force at the first tick at which some
theta keeps them. Until then the old limit is the one that is guaranteed, and two things bring that
tick nearer: the reference is cut back to what can be held under the new limit, and once theta is
there, no move may push on a row that the new limit finds too high.

The sets' margin is that of the widest limit, and can dwarf a tight one. Such a limit is *narrow*:
it has a smaller margin of its own, and is kept by looking ahead, as `Edge` does.
"""

import numbers
from copy import copy

import numpy as np

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.unknown_keys import nearest_key
from periodic_rg_ros.governor.edge import Edge
from periodic_rg_ros.governor.nearest_point import nearest
from periodic_rg_ros.sets.adjustable import adjustable_limits, by_row, steady_clearance
from periodic_rg_ros.sets.linear_programs import deepest
from periodic_rg_ros.sets.sets import Sets, Tables
from periodic_rg_ros.sets.tolerances import ROUNDING, VISIBLE

# The reference is cut back by this share of the margin more than it need be, so that theta
# arrives in finite time.
_FURTHER = 0.1
_NARROW = 10  # a limit is narrow if it is this many times nearer the trim than the widest


class AdjustableLimits:
    """Stands in for the sets' `Bounds`, with the limits that are in force.

    Attributes:
        widest: the tables that were given. `tables` are the same, with these bounds.
        pending: a tighter limit has been asked for, and is not in force yet.
        narrow: some limit that was asked for has less margin than the sets keep.
    """

    def __init__(self, sets: Sets, tables: Tables, edge: Edge, weights: Array) -> None:
        self.widest, self.tables, self._model, self._edge = tables, copy(tables), sets.model, edge
        vars(self.tables)["bounds"] = self
        system, first = self._system, self._first = tables.system, tables.first
        self._bounds, self._weights = tables.bounds, np.tile(weights, system.n_segments)
        self.band, self.name = tables.bounds.band, tables.bounds.name
        self.rounding_band = tables.bounds.rounding_band
        self._limits = adjustable_limits(self._model, system.g.shape[1])
        self._epsilon = sets.options.epsilon
        self._clearance = steady_clearance(first, self._epsilon)
        # A limit that no input moves has no steady-state row, and needs its clearance all the same.
        errors = np.zeros(2 * system.g.size + 2 * len(first.centre))
        np.maximum.at(errors, first.origin, np.abs(first.H[:, : system.n_states]) @ system.s_error)
        unmoved = edge.utmost - self._clearance - 2 * errors[: system.g.size]
        self._steady = np.where(first.margin.ravel() > 0, edge.tight, unmoved)
        self._low, self._high = np.outer([-np.inf, np.inf], np.ones(self._model.n_outputs))
        self._asked, self._centre = np.zeros(system.g.size), first.centre
        self.narrow = False
        self.reset()

    def reset(self) -> None:
        """Go back to the model's limits. Those that were asked for are approached again."""
        self._enforce(0 * self._asked)

    def aim(self, k: int) -> Array:
        aim = self._bounds.aim(k)
        return aim if self._lowered is None else aim - self._lowered[-len(aim) :]

    def lowered(self, slots: Indices, rows: int) -> Array:
        """What is taken off the limits of these timeslots, and then off a set of that many rows."""
        ticks = self._in_force.reshape(self._system.g.shape)[slots].ravel()
        return np.append(ticks, np.zeros(rows) if self._lowered is None else self._lowered[-rows:])

    def ask(self, name: str, low: float | None, high: float | None) -> None:
        """Take new limits for one output, or raise and change nothing."""
        output = self._output(name)
        lows, highs = self._low.copy(), self._high.copy()
        lows[output], highs[output] = self._side(output, -1, low), self._side(output, 1, high)
        asked = self._limits.lowering(lows, highs, self._first.scale)
        self._require_resolution(name, asked)
        A, b = self._holdable(asked)
        best = deepest(A, b, A.any(axis=1).astype(float), most=1.0)
        if best is None or best.value <= _FURTHER * self._clearance[asked > 0].max(initial=0.0):
            raise InputError(
                f"{name} cannot be held between {lows[output]:g} and {highs[output]:g}, given the "
                "other limits, the steady-state margin and what the model declares. Its limits "
                "stay as they were. Ask for a wider range, or shrink the margin: lower epsilon, or "
                "bring the model's own limits nearer."
            )
        self._low, self._high, self._asked = lows, highs, asked
        self._centre = best.point if asked.any() else self._first.centre
        self.narrow = bool(self._spared(asked).any())
        self._enforce(np.minimum(self._in_force, asked))

    def tightening(self, rows: int) -> Array:
        """What the pending limits would take off the last `rows` rows, those of one set."""
        return self._further[-rows:]

    def commit(self) -> None:
        """The held theta keeps the pending limits, so they are in force."""
        self._enforce(self._asked)

    def are_kept(self, k: int, z: Array) -> bool:
        """Whether holding theta keeps the pending limits for ever, though it is in their margin."""
        self._lower_edge(self._asked)
        kept = self._edge.holds(k, z, trusted=False)
        self._lower_edge(self._in_force)
        return kept

    def approach(self, z: Array, wanted: Array) -> Array | None:
        """Where to head while theta cannot be held under the pending limits; else None."""
        x, theta = np.split(z, [self._system.n_states])
        # A limit through the trim needs some margin too, or the plant would only ever near it.
        signals = (np.abs(self._system.Gx) @ np.abs(x)).ravel()
        spared = self._spared(self._asked, signals / _NARROW)
        A, b = self._holdable(self._asked - spared)
        if (A @ theta <= b)[: len(self._asked)][self._asked > self._in_force].all():
            self._edge.closed = self._asked - self._in_force
            return None
        self._edge.closed = 0 * self._asked
        moved = (self._asked > 0) & self._edge.gain.any(axis=1)
        b[: len(self._asked)] -= _FURTHER * (self._clearance - spared) * moved
        goal = nearest(wanted, A, b, self._weights)
        return self._centre if goal is None else goal

    def in_the_way(self, wanted: Array) -> str:
        """The limit that `wanted` is furthest beyond in steady state."""
        over = self._edge.gain @ wanted - (self._steady - self._asked)
        return self._system.limit_names[
            int(np.where(self._edge.gain.any(axis=1), over, -np.inf).argmax())
        ]

    def renamed(self, limiting: str) -> str:
        """A row's name, with the limit that was asked for in place of the model's."""
        for output in np.flatnonzero(np.isfinite(self._low) | np.isfinite(self._high)):
            for word, value, tighter in ((">=", self._low, max), ("<=", self._high, min)):
                if limiting.startswith(stem := f"{self._model.output_names[output]} {word} "):
                    stated, space, rest = limiting[len(stem) :].partition(" ")
                    return f"{stem}{tighter(float(stated), value[output]):g}{space}{rest}"
        return limiting

    def _enforce(self, by: Array) -> None:
        self._in_force, self.pending = by, bool((self._asked > by).any())
        self._lowered = self._rows(by) if by.any() else None
        self._further = self._rows(self._asked - by)
        self._lower_edge(by)

    def _lower_edge(self, by: Array) -> None:
        self._edge.lower(by, self._centre, self._spared(by))

    def _spared(self, by: Array, least_room: Array | float = 0.0) -> Array:
        """How much of the sets' margin each limit does without, if it is lowered by this much."""
        room = np.maximum(self._rooms(by), least_room)
        spared = self._first.margin.ravel() - _NARROW * self._epsilon * room
        return np.where((by > 0) & (spared > ROUNDING), spared, 0.0)

    def _rooms(self, by: Array) -> Array:
        """Each limit's distance from the trim, in scales, if it is lowered by this much."""
        rooms: Array = np.abs(self._system.g_stated.ravel() - by)
        return rooms

    def _rows(self, by_limit: Array) -> Array:
        return np.append(by_limit[self._system.g.shape[1] :], by_row(self._first, by_limit))

    def _holdable(self, by: Array) -> tuple[Array, Array]:
        """The steady-state set under limits lowered by this much, with the limits on v last."""
        (H, h), origin = self._first.steady_rows(), self._first.origin[: self._first.n_steady]
        on_v, counts = origin >= 2 * len(by), self._edge.gain.any(axis=1) | (by > 0)
        bounds = np.where(counts & np.isfinite(self._steady), self._steady - by, 1.0)
        gain = self._edge.gain * np.isfinite(self._steady)[:, None]
        return np.vstack([gain, H[on_v]]), np.append(bounds, h[on_v] - 2 * self._first.guard)

    def _require_resolution(self, name: str, asked: Array) -> None:
        guards = self._first.guard * self._first.scale.ravel()
        rooms = self._rooms(asked) * self._first.scale.ravel()
        if (lost := (asked > 0) & (guards > np.maximum(rooms / _NARROW, VISIBLE))).any():
            raise InputError(
                f"The model's own limits on {name} are so far out that rounding would keep it "
                f"{guards[lost].max():.2g} from this one. Its limits stay as they were. Bring the "
                "model's nearer, and compute the sets again."
            )

    def _output(self, name: str) -> int:
        names = self._model.adjustable_limits
        if not isinstance(name, str) or name not in names:
            near = nearest_key(str(name), names)
            cure = "Name it in the model's adjustable_limits, and compute the sets again."
            raise InputError(
                f"{name!r} has no adjustable limit. "
                + (f"Did you mean {near!r}?" if near else cure)
            )
        return self._model.output_names.index(name)

    def _side(self, output: int, sign: int, value: float | None) -> float:
        """One checked limit; infinite for the model's own."""
        word, name = "high" if sign > 0 else "low", self._model.output_names[output]
        if value is None:
            return sign * np.inf
        if (
            isinstance(value, bool)
            or not isinstance(value, numbers.Real)
            or not sign * value > -np.inf
        ):
            raise InputError(f"{word} is {value!r}. Give a number, or None for the model's limit.")
        own = sign * (self._model.y_max if sign > 0 else self._model.y_min)[:, output]
        if np.isfinite(value) and np.isinf(own).any():
            raise InputError(
                f"{name} has no {word} limit to tighten in timeslot {int(own.argmax())}. Give it "
                "one in the model, and compute the sets again."
            )
        if own.max() < sign * value < np.inf:
            raise InputError(
                f"{word} is {value:g}, and the model's own limit on {name}, {sign * own.max():g}, "
                "is the widest. Give one within it, or widen the model and compute the sets again."
            )
        return float(value)
