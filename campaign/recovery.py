"""Judging "When no v keeps the limits": after one kick, against r alone and a linear program."""

import numpy as np

from campaign.judge import Fault, Run
from campaign.scripts import INFEASIBLE, LIMITED


def judge_recovery(run: Run, kick: int) -> bool:
    """r is constant and could be held for ever. Returns whether the kick left no safe v."""
    oracle, record, plant = run.oracle, run.record, run.oracle.plant
    if record.status[kick] != INFEASIBLE or record.status[kick - 1] > LIMITED:
        return False
    r, excess = run.script.r[kick], run.excess[kick:]
    clear = (1e-4 if run.single else 1e-7) * (1 + run.size[-1].max())
    pending = record.u[kick : kick + plant.delay]
    A, b = oracle.ahead(run.slots[kick], record.x[kick], pending, max(len(excess), plant.memory))
    alone = A @ r - b
    clean = (alone < -clear).all(axis=(1, 2))
    crossed = (excess > clear).any(axis=(0, 1))

    if (harm := clean[: len(excess)] & (excess > clear).any(axis=(1, 2))).any():
        raise Fault("recovery: crossed where r would not", f"tick {kick + harm.argmax()}")

    steady = oracle.holdable(plant.s)
    # The search keeps within four scales of r. Where the trim is on a limit, that is no room.
    rooms = oracle.margin[..., None] / plant.epsilon
    scales = np.where(rooms < 1e-7, 0.25, rooms)
    gains = np.where(np.isfinite(plant.s)[:, None, :, None], np.abs(oracle.gain) / scales, 0.0)
    reach = 4 / np.maximum(gains.max(axis=(0, 1, 2, 3)), 0.8)
    no_worse = np.broadcast_to((alone < clear).all(axis=(1, 2))[:, None, None], b.shape)
    kept = (excess <= clear).all(axis=(0, 1))
    for limit in [None, *np.flatnonzero(crossed)]:
        rows = no_worse | kept | (np.arange(len(kept)) == limit) | (limit is None)
        rows = rows & (b < 1e8)
        program = np.vstack([A[rows], steady[0]]), np.append(b[rows], steady[1])
        u, slack = oracle.deepest(*program, r, 5.0 if limit is None else reach)
        if slack > 10 * clear:
            kind = "false alarm" if limit is None else "recovery: lost a limit that could be kept"
            raise Fault(kind, f"infeasible at tick {kick}, but {u} keeps limit {limit} by {slack}")

    # Keeping a limit from some tick on comes first, and for that the others may be crossed more.
    ours, theirs = (excess > clear).any(axis=1), (alone > -clear).any(axis=1)
    ends = [(np.arange(1, len(each) + 1)[:, None] * each).max(axis=0) for each in (ours, theirs)]
    sooner = ends[0] < ends[1]
    # A limit may differ by timeslot, so further means both in units and as a share of its scale.
    further, slots = np.ones(len(kept), bool), (run.slots[kick] + np.arange(len(b))) % plant.period
    for each in np.ones(b.shape), scales[0, slots, ..., 0]:
        most = np.maximum((alone / each).max(axis=(0, 1)), 0)
        further &= ((excess - clear) / each[: len(excess)]).max(axis=(0, 1)) > most
    longer = ours.sum(axis=0) > theirs.sum(axis=0)
    if ((further | longer) & (sooner.sum() == sooner)).any():
        raise Fault("recovery: worse than r", f"further {further}, longer {longer}")

    now, name = excess[0].max(axis=0), record.limiting[kick]
    if name is not None and (now > clear).any():
        outputs = range(plant.p)
        names = [f"y{i} {sense} " for sense in ("<=", ">=") for i in outputs]
        named = [i for i, stem in enumerate(names) if name.startswith(stem)]
        if not (now[named or slice(2 * plant.p, None)] > -clear).any():
            raise Fault("recovery: wrong name", f"{name!r}, where the excess is {now}")
    return True
