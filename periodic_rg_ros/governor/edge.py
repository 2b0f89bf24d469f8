"""Holding and moving v between the sets and the limits themselves.

The sets stop short of each limit by a margin, which is what makes them finite. A plant may rest
in that margin, and a reference may lie on the limit, as a speed of 0 does. There, safety is shown
by looking ahead at every row.
"""

import numpy as np

from periodic_rg_ros.arrays import Array, Mask
from periodic_rg_ros.governor.forecast import Forecast
from periodic_rg_ros.governor.laws import algorithm_2, checked, law_move
from periodic_rg_ros.sets.first_set import row_name
from periodic_rg_ros.sets.sets import Tables
from periodic_rg_ros.sets.tolerances import GUARD, ROUNDING

_LAST_PLACES = 2e-15  # what one tick's arithmetic may be off by; a slow plant adds many up
_UNSEEN = 1e-17  # of the largest signal: a transient this small is not followed further


def output_rounding(decay: float, period: int) -> float:
    """The share of its own size by which an output that rests on a limit may seem past it."""
    slowness: float = 1 - decay ** (1 / period)
    return min(max(ROUNDING, _LAST_PLACES / slowness), GUARD / 10)


class Edge:
    """Tolerances here are shares of each limit's own signals, so a far-off limit changes nothing.

    In steady state, `gain @ theta` is at most `tight` in the sets, and at most `utmost` in truth.
    """

    looks_ahead = True

    def __init__(self, tables: Tables, law: str, weights: Array, names: tuple[str, ...]) -> None:
        system, first = self._system, self._first = tables.system, tables.first
        self.forecast = Forecast(system)
        self._law, self._weights, self._names = law, weights, names
        self.gain, self.limits, R = self.forecast.gain, system.g.ravel(), system.g.size
        self._spread = tables.disturbance_reserve.ravel() - self.forecast.offset
        self.utmost = self.limits - tables.disturbance_reserve.ravel()
        tight = self.utmost - tables.margin.ravel()
        steady = np.flatnonzero(first.origin // R == 1)
        tight[first.origin[steady] - R] = first.h[steady]
        self.tight = np.where(self.gain.any(axis=1), tight - first.guard, np.inf)
        # Where a reference beyond the limit stops: at the margin that epsilon promises.
        self.stop = self.tight + (tables.margin - tables.promised_margin).ravel()
        self._low, self._high = system.theta_bounds()
        self.rounding = output_rounding(self.forecast.decay, system.period)
        self.overlooked = 0.0  # how much of a state's error the forecast may leave out
        self._widest = np.array([self.limits, self.utmost, self.tight, self.stop])
        self.lower(np.zeros(R), first.centre)
        self.reset()

    def lower(self, by: Array, centre: Array, spared: Array | float = 0.0) -> None:
        """Take this off each of the model's limits. `centre` is a theta well inside the result.

        A reference may go `spared` into each margin that has some.
        """
        self.limits, self.utmost, self.tight, stop = self._widest - by
        self.stop = np.where(spared > 0, self.tight + spared, stop)
        self.closed = 0 * by  # the part of each limit's slack that no move may use
        self._centre, self._wanted = centre, b""

    def reset(self) -> None:
        self._size: Array = np.zeros(len(self.limits))  # each limit's largest terms so far
        self._wanted = b""
        self._opened = self.gain[:0], self.limits[:0]

    def allowed(self, wanted: Array) -> Array:
        """How far `gain @ theta` may go: into the margin only for a reference on a limit."""
        level = self.gain @ wanted
        size = self._system.g_size.ravel() + np.abs(self.gain) @ np.abs(wanted)
        within = level <= self.utmost + self.rounding / 10 * size
        at_limit = self._is_on(level, size)
        on = within & at_limit & (level > self.tight)
        # Where epsilon leaves no margin, a reference short of the limit is the place to stop.
        short = self._is_on(self.stop, size) & ~at_limit
        stop = np.where(short, np.maximum(level, self.tight), self.stop)
        return np.where(within & on.any(), np.maximum(level, stop), stop)

    def is_met(self, theta: Array, wanted: Array) -> bool:
        """Whether theta has come to a margin that it may enter on its way to `wanted`."""
        if (key := wanted.tobytes()) != self._wanted:
            self._wanted, beyond = key, self.gain @ wanted > self.tight
            if beyond.any():
                beyond &= self.allowed(wanted) > self.tight
            self._opened = self.gain[beyond], self.tight[beyond] - self._first.guard
        gain, bounds = self._opened
        return bool(len(bounds) and (gain @ theta >= bounds).any())

    def is_leaving(self, theta: Array, wanted: Array) -> bool:
        """Whether theta is in the margin of some limits, and `wanted` in that of none of them."""
        over = self.gain @ theta > self.tight
        return bool(over.any() and (self.gain @ wanted <= self.tight)[over].all())

    def holds(
        self, k: int, z: Array, trusted: bool, at_rest: bool = False, far: bool = False
    ) -> bool:
        """Whether holding theta keeps every limit for ever.

        `trusted` says that this was shown before, and that the plant has kept to the model since.
        `at_rest` asks too that the plant is nearer its steady state than that is to the sets.
        `far` says that the numbers are too large for the sets to have a say.
        """
        theta = z[self._system.n_states :]
        level = self.gain @ theta
        if not trusted:
            self._size[:] = 0.0
        slack = self.utmost - level + self.rounding * self._grow(z)
        # A trusted theta may have been rounded past a limit on v, which the output clips away.
        within = trusted or ((self._low <= theta) & (theta <= self._high)).all()
        if slack.min() < 0 or not within:
            return False
        if at_rest and not (level > self.tight).any():
            return False
        ahead = self.forecast.ahead(k, z, np.zeros((0, len(theta))), self._faint(slack))
        if at_rest and np.ptp(ahead.level, axis=0).max() > (level - self.tight).max():
            return False
        # Errors were paid for when theta was chosen. Outside the margin, the sets say the same.
        if trusted and (far or (level > self.tight).any() or not self._spread.any()):
            over = ahead.level - ahead.error - self.overlooked - self._system.g_band.ravel()
        else:
            over = ahead.level + ahead.error + self._spread
        size = self._grow(z, ahead.level)
        return (trusted or ahead.whole) and bool((over <= self.limits + self.rounding * size).all())

    def move(self, k: int, z: Array, wanted: Array) -> tuple[Array, str]:
        """The theta that the law reaches from a safe z, and the limit that holds it back."""
        n, z, name = self._system.n_states, z.copy(), ""
        theta, own = z[n:], np.zeros(len(z), bool)
        own[self._system.columns(k)] = True
        own, before = own[n:], theta.copy()
        # Formulation 2 moves this timeslot's input first, and then all of them.
        for part in [own] if own.all() else [own, np.ones(len(own), bool)]:
            if (theta != wanted)[own].any():
                theta[:], limit = self._toward(k, z, np.where(part, wanted, theta), wanted)
                name = name or limit
        # From a limit, the way to a reference well inside may begin across it. Then theta goes
        # back to the sets first, from where every such reference is reached.
        if (theta == before).all() and self.is_leaving(theta, wanted):
            over, inward = self.gain @ theta - self.tight, self._centre - theta
            share = (over[over > 0] / -(self.gain @ inward)[over > 0]).max()
            back = theta + min(2 * share, 1.0) * inward
            theta[:] = self._toward(k, z, back, wanted, "scalar")[0]
        return theta, name

    def _toward(
        self, k: int, z: Array, goal: Array, wanted: Array, law: str | None = None
    ) -> tuple[Array, str]:
        system, weights = self._system, self._weights
        theta = z[system.n_states :]
        way, axes = goal - theta, np.eye(len(z))[system.columns(k), system.n_states :]
        own = axes @ way
        law = law or (self._law if (own @ axes == way).all() else "scalar")
        reach = np.sqrt(weights @ own**2 / weights)  # no law moves an input further
        moves = np.vstack([way, *([] if law == "scalar" else axes * reach[:, None])])
        size = self._grow(z) + np.abs(self.gain) @ np.abs(way)
        level, allowed = self.gain @ theta, self.allowed(wanted)
        furthest = np.where(np.isfinite(allowed), np.maximum(allowed, level), level)
        faint = self._faint(self.utmost - furthest, size)
        ahead = self.forecast.ahead(k, z, moves, faint)
        if not ahead.whole:
            return theta, self._name(len(self.limits) + int((level - self.tight).argmax()))
        # The way's size is not remembered: a vast reference would loosen every later check.
        size = np.maximum(self._grow(z, ahead.level), np.abs(ahead.pushes[0]).max(axis=0))
        size = np.maximum(size, np.finfo(float).tiny)

        slack = self.limits - self.closed - self._spread - ahead.level - ahead.error
        kept = ahead.pushes[0] <= slack + self.rounding / 10 * size  # by the whole way
        on = self._is_on(allowed, size)
        if (on & (level < allowed) & np.isfinite(self.tight)).any():
            on &= ~self._can_rest(k, theta, kept.all(axis=0))
        allowed = np.where(on, self.tight, allowed)
        # A move that stops short aims a guard inside, as it does in the sets.
        slack = np.maximum(slack - GUARD * size, np.where(kept, ahead.pushes[0], 0.0))
        steady = allowed - self.closed - level + self.rounding / 10 * size
        slack[-1] = np.minimum(slack[-1], steady)

        # The limits on v are rows too, each upper before its lower, in that input's own unit.
        units = np.maximum(np.where(way != 0, np.abs(way), np.abs(way).max()), _UNSEEN)
        signs = np.kron(np.diag(1 / units), [1.0, -1.0])
        room = np.column_stack([self._high - theta, theta - self._low]) / units[:, None]
        pushes = np.hstack([(ahead.pushes / size).reshape(len(moves), -1), moves @ signs])
        b = np.append(slack / size, room)
        kappa, row = algorithm_2(pushes[0], b)
        if kappa == 1.0:
            return goal, ""
        pushes[1:] /= reach[: len(pushes) - 1, None]
        move = law_move(law, pushes[1:], b.copy(), own, weights, ROUNDING)
        if move is not None:  # an input that is clipped no longer makes up for the others
            move = np.clip(move, *(np.array([self._low, self._high]) - theta)[:, axes.any(axis=0)])
            move = checked(pushes[1:].T, b, move, ROUNDING)
        if move is None:
            theta = theta + kappa * way
        else:
            theta = np.where(move @ axes == way, goal, theta + move @ axes)
        origin = row - slack.size + 2 * len(self.limits)  # as `FirstSet` counts
        name = self._name(origin if origin >= len(self.limits) else row % len(self.limits))
        return np.clip(theta, self._low, self._high), name

    def _can_rest(self, k: int, theta: Array, in_one_move: Mask) -> Mask:
        """The limits that v may go right up to: it can get there, and it can get away again.

        A step from rest shows both. An output that overshoots cannot be brought to its limit in
        steps, and one that starts the wrong way could never leave it.
        """
        inward = (self._centre - theta)[None]
        faint = _UNSEEN * float(np.abs(self.gain @ inward[0]).max())
        ahead = self.forecast.ahead(k, np.zeros(self._system.size), inward, faint)
        response = ahead.pushes[0]
        noise = self.rounding * np.abs(response).max(axis=0)
        arrives = in_one_move | (response.min(axis=0) >= response[-1] - noise)
        can: Mask = arrives & (response.max(axis=0) <= noise) & ahead.whole
        return can

    def _is_on(self, level: Array, size: Array) -> Mask:
        on: Mask = level >= self.utmost - GUARD * size - 2 * self._first.guard
        return on

    def _grow(self, z: Array, *signals: Array) -> Array:
        system, n = self._system, self._system.n_states
        size = system.g_size + np.abs(system.Gx) @ np.abs(z[:n])
        sizes = [self._size, size.ravel() + np.abs(self.gain) @ np.abs(z[n:])]
        self._size[:] = np.max([*sizes, *(np.abs(rows).max(axis=0) for rows in signals)], axis=0)
        return self._size

    def _faint(self, slack: Array, size: Array | None = None) -> float:
        """The size below which a transient cannot use up this steady slack."""
        size = self._size if size is None else size
        least = np.maximum(slack, self.rounding / 10 * size).min()
        return float(max(least, _UNSEEN * size.max()))

    def _name(self, origin: int) -> str:
        return row_name(self._system, self._names, origin)
