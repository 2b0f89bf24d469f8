"""Small plants that are not their models, and records of them."""

import math
from functools import cache

import numpy as np

from periodic_rg_ros import Governor, Model, Status, compute_sets

N = 4
LIMITS = {"period": N, "sample_time": 0.1, "y_min": [-1.0, -5.0], "y_max": [1.0, 5.0]}
LINEAR = Model(
    A=[[[0.7, 0.2 + 0.1 * k], [-0.3, 0.5]] for k in range(N)],
    B=[[0.1], [0.4]],
    C=[[1.0, 0.0], [-2.0, -1.0]],
    D=[[0.0], [3.0]],
    x_trim=[[0.1 * k, 2.0] for k in range(N)],
    y_trim=[[0.1 * k, 0.5] for k in range(N)],
    v_trim=[0.25],
    **LIMITS,
)


def linear(k, x, v):
    m, dx, dv = LINEAR, x - LINEAR.x_trim[k], v - LINEAR.v_trim[k]
    return m.x_trim[(k + 1) % N] + m.A[k] @ dx + m.B[k] @ dv, m.y_trim[k] + m.C[k] @ dx + m.D[
        k
    ] @ dv


def pendulum(k, x, v, gravity=2.0):
    """Its spring softens, so it swings further than its linearisation says."""
    torque = 4 * (v[0] - x[0]) - 3 * x[1] + math.cos(2 * math.pi * k / N)
    ahead = [x[0] + 0.2 * x[1], x[1] + 0.2 * (torque - gravity * math.sin(x[0]))]
    return np.array(ahead), np.array([x[0], torque])


@cache
def pendulum_model():
    return Model.from_simulator(pendulum, x0=[0, 0], v_trim=[0], **LIMITS)


def steps(seed, ticks, size=2.0):
    rng = np.random.default_rng(seed)
    return np.repeat(rng.uniform(-size, size, (ticks, 1)), rng.integers(1, 30, ticks), 0)[:ticks]


def record(step, model, r, governed=False):
    """A run of `step` from the trim of `model`, which has no delay."""
    governor = Governor(compute_sets(model)) if governed else None
    x, rows = model.x_trim[0], []
    for t, v in enumerate(r):
        alarm = False
        if governor:
            result = governor.step(x, v)
            v, alarm = result.v, result.mismatch or result.status is Status.INFEASIBLE
        ahead, y = step(t % model.period, x, v)
        rows.append((t % model.period, x, v, y, alarm))
        x = ahead
    columns = map(np.array, zip(*rows, strict=True))
    return dict(zip(("slot", "x", "v", "y", "alarm"), columns, strict=True))


def crossings(model, run):
    y = run["y"].reshape(len(run["y"]), -1, model.n_outputs)
    return int(((y < model.y_min[0]) | (y > model.y_max[0])).any(axis=(1, 2)).sum())


def rows_of(run, rows):
    return {key: values[rows].copy() for key, values in run.items()}


def write_csv(path, run, names=(("x0", "x1"), ("v0",), ("y0", "y1"))):
    head = ["slot", *(f"{key}:{n}" for key, each in zip("xvy", names, strict=True) for n in each)]
    table = np.column_stack([run[key] for key in ("slot", "x", "v", "y")])
    np.savetxt(path, table, delimiter=",", header=",".join(head), comments="")
    return path
