"""Noticing states that no plant of a family explains.

Each state must be near some convex mix of the members' predictions from the last one, and near the
same mix every time unless the plant varies. A difference too slow for that shows against the first
member's prediction from the start, round which an ellipsoid bounds where any mix can have gone.
"""

from collections import deque

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.allowances import SINGLE_PRECISION, Allowances
from periodic_rg_ros.governor.monitor import Score
from periodic_rg_ros.governor.nearest_point import least_relief
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.monodromy import largest_multiplier
from periodic_rg_ros.sets.family_tables import FamilyTables

# The plant with a mass between two members' is not quite a mix of their matrices. So a state may
# also miss by this share of how far the members' predictions have lately been apart.
_BOW = 0.15
_LATELY = 10  # ticks, or a period if that is longer, over which that distance is half forgotten
_REMEMBERED = 16  # ticks that called for another mix: a constant plant must fit them all
_ANY = 1e150  # the miss allowed in a state that no limit sees
_FASTEST = 0.9  # a tick; an ellipsoid that forgot faster would be looser on an oscillation


class FamilyMonitor:
    """As `Monitor`. All is in deviations from the first member's trim."""

    def __init__(self, family: Model, tables: FamilyTables) -> None:
        N, n, members = (
            family.period,
            family.n_states,
            tables.first.candidates[: len(family.members)],
        )
        models = [member.model for member in members]
        allowances = [Allowances(member.model, member.tables) for member in members]
        self.score, self._varies = Score(N), family.varies
        self._allowed = np.minimum(np.max([each.both for each in allowances], axis=0), _ANY)
        self._effect = np.max([each.effect for each in allowances], axis=0)

        # (timeslot, member, state, ...): each member's next state, as a matrix on (x, u, 1).
        steps = []
        for member, model in zip(members, models, strict=True):
            offset, middle = member.offset[:, :n, None], (model.w_min + model.w_max) / 2
            rest = model.A @ offset + model.E @ middle[:, :, None] - np.roll(offset, -1, axis=0)
            steps.append(np.concatenate([model.A, model.B, rest], axis=2))
        self._steps = np.stack(steps, axis=1)
        self._A, self._apart = family.A, np.abs([m.A - family.A for m in models]).max(axis=0)
        self._error = np.max([model.x_error for model in models], axis=0)
        self._unsure = self._error + np.max([model.x_drift_error for model in models], axis=0)
        pushes = [np.abs(m.E) @ (m.w_max - m.w_min)[:, :, None] / 2 for m in models]
        self._pushes = np.max(pushes, axis=0)[:, :, 0]
        self._rate = max(largest_multiplier(family.A) ** (1 / N), _FASTEST)
        self._fading = 0.5 ** (1 / max(N, _LATELY))
        self._fits: deque[tuple[Array, Array]] = deque(maxlen=0 if self._varies else _REMEMBERED)
        self.reset()

    def reset(self) -> None:
        self.score.reset()
        self._run_on: Array = np.zeros(len(self._error))  # the first member's, from the start
        self._fits.clear()
        self._mix = np.zeros(self._steps.shape[1] - 1)  # the shares of all members but the first
        self._spread = np.zeros(len(self._error))
        self.lose_track()

    def lose_track(self) -> None:
        """The plant has run for an unknown time, so the next state is not compared."""
        self._ticks: int | None = None  # since the last state

    def compare(self, k: int, x: Array) -> float:
        """Take the state of timeslot k. Returns its worst miss, over what is allowed."""
        if self._ticks is None:
            self._start_from(x)
            error = 0.0
        else:
            error = self._judge(k, x)
        self._x, self._ticks = x.copy(), 0
        return error

    def advance(self, k: int, u: Array) -> None:
        """End timeslot k, in which the input u acts."""
        if self._ticks is None:
            return
        x, unsure = self._x, self._unsure[k]
        if self._ticks:  # no state came
            x, unsure = self._run_on, unsure + self._reach()
        self._ahead = self._steps[k] @ np.concatenate((x, u, [1.0]))
        self._run_on = self._ahead[0] + self._A[k] @ (self._run_on - x)
        apart = self._ahead - self._ahead[0]
        self._spread = np.maximum(self._fading * self._spread, np.ptp(apart, axis=0))
        # By Cauchy and Schwarz, as in `lasting_effect`. A box lies in n times its own diagonal.
        with np.errstate(over="ignore", invalid="ignore"):
            box = self._apart[k] @ unsure + self._pushes[k] + _BOW * self._spread
            added = 2 * (apart.T @ apart + np.diag(len(box) * box**2)) / (1 - self._rate)
            self._ellipsoid: Array = (
                self._A[k] @ self._ellipsoid @ self._A[k].T / self._rate + added
            )
        self._ticks += 1

    def _judge(self, k: int, x: Array) -> float:
        one, many = self._allowed[k] + SINGLE_PRECISION * np.abs(x)
        allowed, miss = many + self._reach(), np.abs(x - self._run_on)
        if not np.isfinite(self._ellipsoid).all():  # a long gap has left nothing known
            self._start_from(x)
        errors = miss / allowed
        if self._ticks == 1:
            near = one + _BOW * self._spread
            sudden = self._unexplained((x - self._ahead[0]) / near, near)
            miss, errors = np.where(sudden > 1.0, sudden * near, miss), np.maximum(errors, sudden)
            if sudden.max() > 1.0 and not self._error.any():  # a kick
                self._start_from(x)
        if errors.max() > 1.0:
            self.score.missed(float((miss * self._effect[k])[errors > 1.0].max()))
        else:
            self.score.met()
        return float(errors.max())

    def _unexplained(self, miss: Array, allowed: Array) -> Array:
        """What the best mix leaves of the first member's `miss`, in shares of `allowed`."""
        gains, count = ((self._ahead[1:] - self._ahead[0]) / allowed).T, len(self._mix)
        left: Array = np.abs(miss - gains @ self._mix)
        if left.max() <= 1.0 or not count:
            return left
        G, g = (np.concatenate(parts) for parts in zip((gains, miss), *self._fits, strict=True))
        A = np.vstack([G, -G, -np.eye(count), np.ones(count)])
        b = np.concatenate([g, -g, np.zeros(count), [1.0]])
        found = least_relief(
            A, b, (np.arange(len(b)) < 2 * len(g)).astype(float), self._mix, np.ones(count)
        )
        if found is None:  # for rounding alone: each state is then judged by itself
            ends = np.column_stack([gains, np.zeros(len(miss))])
            return np.asarray(np.abs(miss - np.clip(miss, ends.min(axis=1), ends.max(axis=1))))
        worst, self._mix = found
        self._fits.append((gains, miss))
        left[:] = np.abs(miss - gains @ self._mix)
        if worst > 1.0:
            self._fits.clear()
            left[left.argmax()] = worst
        return left

    def _reach(self) -> Array:
        """How far each state can be from the first member's prediction."""
        reach: Array = np.fmin(np.sqrt(np.abs(self._ellipsoid.diagonal())), _ANY)
        return reach

    def _start_from(self, x: Array) -> None:
        self._run_on = x.copy()
        self._ellipsoid = np.diag(len(x) * self._error**2 / (1 - self._rate))
