"""A replayed bag as a run."""

from array import array

import numpy as np

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.messages.fields import SECOND
from periodic_rg_ros.model.limits import all_outputs
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.replay.playback import Playback
from periodic_rg_ros.simulation.limit_changes import LimitChange, guaranteed_limits
from periodic_rg_ros.simulation.run import Run
from periodic_rg_ros.ticking.limit_parameters import MODELS_OWN, Limits


def replayed_run(playback: Playback) -> Run:
    """Every tick, so that no crossing is thinned away. A held tick has no state, and no kappa.

    With `C_measured`, the states and the outputs are the observer's estimates.
    """
    model = playback.sets.model
    n, m = model.n_states, model.n_inputs
    times, numbers, status, limiting = array("q"), array("d"), [], []
    asked: Limits = {}
    changes, in_force = [], []
    for time_ns, tick in playback.ticks():
        if (limits := playback.ticker.limits) != asked:
            for name in limits | asked:
                changes.append(LimitChange(len(times), name, *limits.get(name, MODELS_OWN)))
            asked = dict(limits)
        in_force.append(playback.ticker.health.limits_in_force)
        step = tick.step
        state = step.estimate if model.n_measurements else tick.x
        known = [np.nan] * n if state is None else state
        judged = [np.nan] * (2 + n) if tick.x is None else [step.kappa, step.margin, *known]
        numbers.extend([tick.slot, step.mismatch, *judged, *tick.r, *tick.v])
        times.append(time_ns)
        status.append(tick.status)
        limiting.append("" if tick.x is None else step.limiting)
    table = np.array(numbers).reshape(len(times), -1)
    slot, (x, r, v) = table[:, 0].astype(int), np.split(table[:, 4:], [n, n + m], axis=1)
    y = outputs_of(model, slot, x, v).reshape(len(slot), -1, model.n_outputs)
    return Run(
        sets=playback.sets,
        slot=slot,
        r=r,
        v=v,
        y=y[:, 0],
        kappa=table[:, 2],
        status=tuple(status),
        x=x,
        margin=table[:, 3],
        limiting=tuple(limiting),
        mismatch=table[:, 1] > 0,
        time=(np.array(times) - times[0]) / SECOND,
        limits=guaranteed_limits(model, changes, in_force) if changes else None,
        limits_in_force=np.array(in_force) if changes else None,
        y_within=y[:, 1:],
    )


def outputs_of(model: Model, slot: Indices, x: Array, v: Array) -> Array:
    """`all_outputs`, w being in the middle of its range. NaN where one needs an unknown input."""
    source = np.arange(len(slot)) - model.input_delay
    given = np.maximum(source, 0)
    known = (source >= 0) & ((slot[given] + model.input_delay) % model.period == slot)
    C, D, F, y_trim, *_ = all_outputs(model)
    y = np.empty((len(slot), C.shape[1]))
    for k in np.unique(slot):
        at = slot == k
        part = (x[at] - model.x_trim[k]) @ C[k].T
        part += (v[given[at]] - model.v_trim[k]) @ D[k].T
        part[np.ix_(~known[at], D[k].any(axis=1))] = np.nan
        y[at] = part + y_trim[k] + F[k] @ (model.w_min[k] + model.w_max[k]) / 2
    return y
