"""The guarantee, sentence by sentence, held against the record of a run."""

import numpy as np
from numpy.typing import NDArray

from campaign.features import FAMILIES, NOISES
from campaign.oracle import Oracle
from campaign.plant import Array
from campaign.scripts import (
    ESTIMATING,
    INFEASIBLE,
    LIMITED,
    LOST,
    PASSED,
    RECOVERED,
    STATUSES,
    Integers,
    Record,
    Script,
    Start,
)

Mask = NDArray[np.bool_]
SINGLE = 2.0**-24
_INTEGRATED = 1e-10  # the stated accuracy of a continuous plant's paths
_BUILT = 1e-15  # a start on a limit is worked out from numbers of about 1, so to no better


class Fault(Exception):
    """A promise was broken. The arguments are the kind of fault, and the details."""


def _latest(events: Mask) -> Integers:
    """For each tick, the last one up to it with an event; -1 if there is none."""
    return np.maximum.accumulate(np.where(events, np.arange(len(events)), -1))


def _require(kind: str, broken: Mask, *shown: NDArray[np.generic]) -> None:
    if broken.any():
        t = int(broken.argmax())
        raise Fault(kind, f"tick {t}, and {broken.sum()} in all: {[each[t] for each in shown]}")


class Run:
    """`excess` is how far each limit is crossed, by (tick, instant, limit).

    `promised` marks the ticks at which the governor has said that none is.
    """

    def __init__(
        self, oracle: Oracle, start: Start, script: Script, record: Record, single: bool
    ) -> None:
        self.oracle, self.start, self.script, self.record = oracle, start, script, record
        plant, ticks, self.single = oracle.plant, len(script.r), single
        self.slots = (start.tick + np.arange(ticks)) % plant.period
        z = np.hstack([record.x, record.u, script.w, np.ones((ticks, 1))])
        rows = plant.rows[script.member, self.slots]
        self.limits, self.last_asked = self._limits()
        self.excess = np.einsum("tiqz,tz->tiq", rows, z) - self.limits[:, None]

        # An output's own size is that of its terms at their largest, with trims and sensor errors.
        sizes = np.maximum.accumulate(np.abs(z))
        sizes[:, : plant.n + plant.m] += np.append(plant.x.offset + plant.x_error, plant.v.offset)
        self.size = sizes @ np.abs(plant.rows[0]).max(axis=(0, 1)).T
        self.size += (
            sizes[:, plant.n : plant.n + plant.m] @ np.abs(oracle.gain).max(axis=(0, 1, 2)).T
        )
        self.size += np.abs(plant.S) @ plant.y.offset
        self.rounding = 1e-13 * max(1.0, plant.memory / 200) * self.size[:, None] + _BUILT
        self.rounding += _INTEGRATED * plant.has("between_samples") * self.size[:, None]

        self.stepped, self.kicked = record.status != LOST, script.kick.any(axis=1)
        # Only then does a kick leave nothing behind that could be an alarm later.
        self.exact_state = not plant.has(*NOISES - {"disturbance"}, "constant family")
        good, seen = record.status <= RECOVERED, self.stepped
        # A kick may hide in what is declared, or in rounding. Nothing is owed until it shows.
        if single or plant.has(*NOISES, "constant family"):
            seen = seen & ((record.noticed > 0) | (record.status >= RECOVERED))
        if plant.has("C_measured"):
            seen, good = record.noticed > 0, good & (record.mismatch == 0)
        self.promised = good[_latest(self.stepped)] & (_latest(seen) >= _latest(self.kicked))

    def judge(self) -> None:
        self.judge_commands()
        self._judge_limits()
        self._judge_alarms()
        self._judge_start()

    def judge_commands(self) -> None:
        """v is finite and within its limits whatever happens, and is r if it `passed`."""
        plant, record = self.oracle.plant, self.record
        acts = (self.slots + plant.delay) % plant.period
        low, high = plant.v.to_user(plant.v_range[:, acts], acts)
        _require("v out of range", ~((low <= record.v) & (record.v <= high)).all(axis=1), record.v)
        r = plant.v.to_user(self.script.r, acts)
        # An r that is past a limit on v by no more than rounding is clipped.
        size = np.abs(r) + np.abs(plant.v.trim[acts])
        near = np.abs(record.v - r) <= (4 * SINGLE if self.single else 1e-13) * (
            size + plant.v.size
        )
        _require(
            "passed, but v is not r", (record.status == PASSED) & ~near.all(axis=1), record.v, r
        )

    def _judge_limits(self) -> None:
        rounding = self.rounding
        if self.single:
            rounding = rounding.copy()
            resting = self._ticks_from_rest()
            rounding[:resting] += 4 * SINGLE * self.size[:resting, None]
        crossed = (self.excess > rounding).any(axis=(1, 2))
        worst = self.excess.max(axis=(1, 2))
        _require("limit crossed in silence", crossed & self.promised, worst, self.record.status)

    def _ticks_from_rest(self) -> int:
        """In float, a v0 or a plant at rest on a limit stays, and may be past it by rounding."""
        plant, start, u = self.oracle.plant, self.start, self.record.u
        held = u[plant.delay] if start.v0 is None else start.pending(plant, 1)[-1]
        near = 4 * SINGLE * (np.abs(held) + plant.v.offset)
        rest = self.oracle.rest[0, start.tick, : plant.n]
        blur = np.abs(rest[:, :-1]) @ near + 4 * SINGLE * (np.abs(start.x) + plant.x.offset)
        if start.v0 is None and (np.abs(start.x - rest[:, :-1] @ held) > blur).any():
            return 0
        moved = (np.abs(u - held) > near).any(axis=1)
        return int(np.append(moved[plant.delay :], True).argmax()) + plant.memory

    def _judge_alarms(self) -> None:
        record, plant = self.record, self.oracle.plant
        calm = _latest(self.kicked) < 0
        expected = np.append(False, self.promised[:-1]) & ~self.kicked & (calm | self.exact_state)
        alarm = self.stepped & (record.status > LIMITED)
        _require("false alarm", alarm & expected, np.array([*STATUSES, ""])[record.status])
        _require("false mismatch", (record.mismatch > 0) & calm)
        if not plant.has("x_error"):
            # A kick that hides among the declared errors cannot be told from a slow drift.
            pushes = np.abs(plant.step[..., plant.n + plant.m : -1]) @ np.ptp(plant.w_range, axis=0)
            shows = (np.abs(self.script.kick) > 2 * pushes.max(axis=(0, 1)) + 0.1).any(axis=1)
            shows &= self.stepped & np.roll(self.stepped, 1)
            hidden = (self.kicked & ~shows & plant.has(*NOISES, *FAMILIES))[_latest(self.kicked)]
            _require("mismatch from one kick", (record.mismatch > 0) & ~hidden)
        if not plant.has("C_measured"):
            _require("estimating with no observer", record.status == ESTIMATING)

    def _judge_start(self) -> None:
        """If holding v keeps the limits, the margin never moves it."""
        oracle, start, plant = self.oracle, self.start, self.oracle.plant
        if not oracle.exact or start.v0 is None or self.record.status[0] <= LIMITED:
            return
        *pending, u = start.pending(plant, 1)
        A, b = oracle.ahead(start.tick, start.x, np.reshape(pending, (-1, plant.m)), plant.memory)
        clear = (1e-4 if self.single else -1e-15) * self.size[0]
        within = (oracle.low <= u).all() and (u <= oracle.high).all() and not self.record.asked[0]
        # The state may be far from rest, and then says nothing of the steady state's rounding.
        size = np.abs(oracle.gain) @ (np.abs(u) + plant.v.offset)
        steady = oracle.steady_slack(u) >= (clear if self.single else -1e-14 * size)
        if within and (b - A @ u >= clear).all() and steady.all():
            status = STATUSES[min(self.record.status[0], INFEASIBLE)]
            raise Fault("false alarm", f"v0 keeps every limit, but the first status is {status}")

    def _limits(self) -> tuple[Array, Array]:
        """Those guaranteed at each tick, and those last asked for in each timeslot."""
        plant, record = self.oracle.plant, self.record
        limits, asked = plant.s[self.slots], plant.s.copy()
        if not record.asked.any():
            return limits, asked
        held = asked
        for t, slot in enumerate(self.slots):
            if record.asked[t]:
                output, asked = int(self.script.ask[t, 0]), asked.copy()
                sides = [output, plant.p + output]
                trims = np.outer(plant.y.trim[:, output], [1, -1]) / plant.y.size[output]
                asked[:, sides] = np.minimum(plant.s[:, sides], self.script.ask[t, 1:] - trims)
            held = asked if record.in_force[t] else np.maximum(held, asked)
            limits[t] = held[slot]
        return limits, asked
