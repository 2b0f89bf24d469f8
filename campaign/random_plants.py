"""Drawing a plant that has the given features."""

from functools import reduce

import numpy as np
from numpy.random import Generator
from scipy.linalg import expm

from campaign.features import FAMILIES
from campaign.plant import Array, Plant, Units

_INSTANTS = 7  # of a timeslot, at which a continuous plant is looked at


def draw_plant(rng: Generator, features: frozenset[str]) -> Plant:
    has = features.__contains__
    family, continuous = bool(features & FAMILIES), has("between_samples")
    small = has("periodic formulation") or has("varying family")
    N = int(rng.choice([2, 2, 3] if small else [1, 1, 2, 3, 4, 7, 12]))
    n, p = int(rng.integers(1, 3 if has("varying family") else 5)), int(rng.integers(1, 4))
    m = int(rng.integers(2, 3 if small else 4)) if has("several inputs") else 1
    declared = int(rng.integers(1, 3)) * has("disturbance")
    size = n + m + declared + has("calibrated bounds") + 1
    members = int(rng.integers(2, 4)) if family else 1

    rate = rng.choice([0.3, 0.6, 0.8] if family else [0.3, 0.6, 0.8, 0.9, 0.97])
    # The work grows steeply with the inputs held, so the slowest plants have few.
    held = m * (2 if has("periodic formulation") else 1)
    if has("varying family"):
        rate = min(rate, 0.6 if held == 1 else 0.3)
    elif held > 1:
        rate = min(rate, 0.6 if family else 0.9 if held == 2 else 0.8)
    step, output = _dynamics(rng, N, n, m, p, size, rate, continuous)
    instants = _INSTANTS if continuous else 1 + int(rng.integers(1, 3)) * has("further instants")
    output = output[:, None] * _about_one(rng, 0.2 * (not continuous), N, instants, p, size)
    spread = rng.choice([0.02, 0.1]) * family
    spread = min(spread, 0.02) if held > 2 else spread
    step = step * _about_one(rng, spread, members, 1, n, size)
    output = output * _about_one(rng, spread, members, 1, 1, p, size)
    flows = step[:, 0].copy() if continuous else np.zeros(0)
    for i, flow in enumerate(flows):
        square = np.vstack([flow, np.zeros((size - n, size))])
        paths = np.array([expm(square * share) for share in np.linspace(0, 1, instants)])
        step[i], output[i] = paths[-1, :n], output[i] @ paths
    decay = max(_decay(each[..., :n]) for each in step)
    if decay > 0.985:
        return draw_plant(rng, features)

    shifts = 0.03 * rng.normal(size=(members, n + m + p)) * (family and has("trims"))
    shifts[0] = 0.0
    for i, shift in enumerate(shifts):
        step[i, ..., -1] = shift[:n] - step[i, ..., : n + m] @ shift[: n + m]
        output[i, ..., -1] = shift[n + m :] - output[i, ..., : n + m] @ shift[: n + m]
    mixes = np.eye(members)
    if has("varying family") and not continuous:
        mixes = np.vstack([mixes, rng.dirichlet(np.ones(members), 2)])
    step, output = (np.tensordot(np.vstack([mixes, mixes[:1]]), a, 1) for a in (step, output))
    step[-1, ..., n : n + m] *= rng.choice([-2.0, 0.3, 3.0])

    x, v, y = (_units(rng, features, N, count) for count in (n, m, p))
    sensors, error, sensed = np.eye(n), np.zeros((N, n)), x
    if has("C_measured"):
        sensors, error = _sensors(rng, N, n)
        sizes = _units(rng, features, N, len(sensors)).size
        sensed = Units(sizes, (x.trim / x.size) @ sensors.T * sizes)
    high = rng.uniform(0.2, 1, size - n - m - 1)
    plant = Plant(
        features,
        n,
        m,
        members,
        step,
        output,
        *_limits(rng, features, N, p),
        v_range=_input_limits(rng, features, N, m),
        w_range=np.array([-high * rng.choice([1, 1, 0.3, 0], len(high)), high]),
        declared=declared,
        x_error=rng.uniform(0.2, 1, n) * (rng.permutation(n) != 1) * has("x_error"),
        sensors=sensors,
        sensor_error=error,
        delay=int(rng.integers(1, 3 if small else 4)) * has("delay"),
        epsilon=float(rng.choice([0.002, 0.01, 0.01, 0.05, 0.2])),
        memory=2 * N + 4 * n + int(np.log(1e-10) / np.log(max(decay, 0.2))),
        x=x,
        v=v,
        y=y,
        sensed=sensed,
        shifts=shifts,
        flows=flows,
    )
    _size_the_noise(rng, plant)
    return plant


def _about_one(rng: Generator, spread: float, *shape: int) -> Array:
    return 1 + spread * rng.uniform(-1, 1, shape)


def _decay(A: Array) -> float:
    """The slowest mode's factor in one tick."""
    cycle = reduce(lambda before, A_k: A_k @ before, A)
    return float(np.abs(np.linalg.eigvals(cycle)).max() ** (1 / len(A)))


def _dynamics(
    rng: Generator, N: int, n: int, m: int, p: int, size: int, rate: float, continuous: bool
) -> tuple[Array, Array]:
    """Lags that never overshoot, a ringing mode, a mode gone in one tick, or anything."""
    kind = rng.choice(["lags", "lags", "ringing", "singular", "any"])
    variation = 0.0 if continuous else rng.choice([0.0, 0.1, 0.8])
    step, output = rng.normal(size=(n, size)), rng.normal(size=(p, size))
    if kind == "lags":
        step, output = np.abs(step), np.abs(output)
        step[:, :n] = np.tril(step[:, :n]) * 0.2 + np.diag(rng.uniform(0.3, 1, n))
    elif kind == "ringing":
        step[:, :n] = expm(0.4 * (step[:, :n] - step[:, :n].T))
    elif kind == "singular" and n > 1:
        step[:, 0] = 0.0
    output[:, n:] *= 0.3 * (rng.random((p, size - n)) < 0.3)
    output[:, :n] *= rng.permutation(n) != 1
    step[:, -1] = output[:, -1] = 0.0
    step = step * _about_one(rng, variation, N, n, size)
    output = output * _about_one(rng, variation, N, p, size) / np.sqrt(n)
    step[..., :n] *= rate / _decay(step[..., :n])
    step[..., n : n + m] *= 1 - rate
    if continuous:
        step[..., :n] -= np.eye(n) * (np.linalg.eigvals(step[0, :, :n]).real.max() - np.log(rate))
    return step, output


def _limits(rng: Generator, features: frozenset[str], N: int, p: int) -> tuple[Array, Array]:
    S = np.vstack([np.eye(p), -np.eye(p), rng.normal(size=(2 * ("polytope" in features), p))])
    s = rng.uniform(0.5, 2, len(S)) * _about_one(rng, rng.choice([0, 0.3]), N, len(S))
    # One side of the first output is never far or absent. The trim may be at it.
    first, *others = [0, *rng.permutation(np.arange(1, 2 * p))]
    if "trim at a limit" in features:
        s[:, first] = rng.choice([0, 0, 0, 0, 1e-13, 1e-9, 1e-6, 1e-3, -1e-9, -1e-5, -0.02, -0.2])
    if "far limits" in features:
        s[:, others[0]] = 10.0 ** rng.choice([3, 6, 9, 12, 18])
    if "one-sided limits" in features:
        s[:, others[-1:] + others[1 : rng.integers(1, 2 * p)]] = np.inf
    if "gaps" in features:
        s[1:, : 2 * p][rng.random((N - 1, 2 * p)) < 0.4] = np.inf
    if rng.random() < 0.5:
        s[:, : 2 * p] = np.roll(s[:, : 2 * p], p, axis=1)
    return S, s


def _input_limits(rng: Generator, features: frozenset[str], N: int, m: int) -> Array:
    ends = rng.uniform(0.3, 3, (2, 1, m)) * _about_one(rng, rng.choice([0, 0.2]), 2, N, m)
    side = rng.integers(2)
    ends[side, :, 0] *= rng.choice([1, 1, 1, 0, np.inf])
    if "limits on v" not in features:
        ends[:] = np.inf
    return ends * np.array([-1, 1])[:, None, None]


def _units(rng: Generator, features: frozenset[str], N: int, count: int) -> Units:
    size = 10 ** (rng.uniform(-6, 6, count) * ("wild units" in features))
    orbit = rng.normal(size=(N, count)) * rng.choice([0, 1]) * ("between_samples" not in features)
    trim = rng.normal(size=count) * rng.choice([1, 1, 1, 1, 30, 30, 1e4]) + orbit
    return Units(size, size * trim * ("trims" in features))


def _sensors(rng: Generator, N: int, n: int) -> tuple[Array, Array]:
    count = int(rng.integers(1, n + 1))
    sensors = np.eye(n)[rng.permutation(n)[:count]] + rng.choice([0, 1]) * rng.random((count, n))
    error = np.tile(rng.choice([0, 1e-4, 3e-3, 0.02], count), (N, 1))
    if rng.random() < 0.3:
        error[1:, 0] = np.inf
    return sensors, error


def _size_the_noise(rng: Generator, plant: Plant) -> None:
    """Each kind takes up to a quarter of a typical limit."""
    if not plant.w_range.size and not plant.x_error.any():
        return
    sensitivity = plant.sensitivity(plant.rows[0])
    impulses = plant.impulses(plant.rows[0], sensitivity)
    for which in slice(plant.declared), slice(plant.declared, None):
        if worst := plant.worst(impulses, which).max():
            plant.w_range[:, which] *= rng.choice([0.01, 0.1, 0.25]) / worst
    if worst := (np.abs(sensitivity) @ plant.x_error).max():
        plant.x_error *= rng.choice([0.005, 0.05, 0.12]) / worst
