"""Plants whose state is not measured, and a plain simulation of them under worst-case noise."""

from types import SimpleNamespace

import numpy as np

from periodic_rg_ros import Model
from periodic_rg_ros.model.limits import output_limits


def double_integrator():
    """The plant of Mayne, Rakovic, Findeisen and Allgower (2006), under u = v - [1 1] estimate."""
    plant = Model(
        A="1 1; 0 1",
        B="1; 1",
        E=np.eye(2),
        w_max=0.1,
        y_min=-50,
        y_max=3,
        v_min=-3,
        v_max=3,
        C_measured="1 1",
        measurement_error=0.05,
        observer_gain="1; 1",
    )
    return plant.close_loop([1, 1])


def random_measured(seed):
    """A stable periodic plant in mixed units, with a trim, and a sensor that may be slow."""
    random = np.random.default_rng(seed)
    N, n, m, q = (int(random.integers(low, high)) for low, high in [(1, 5), (2, 5), (1, 3), (1, 3)])
    A = random.normal(size=(N, n, n))
    A *= random.uniform(0.6, 0.95) / np.linalg.norm(A, 2, axis=(1, 2))[:, None, None]
    units, trim = 10 ** random.uniform(-4, 4, n), random.normal(size=(N, n))
    error = np.tile(random.choice([0, 0.002, 0.02], q), (N, 1))
    error[1:, 0] = random.choice([error[0, 0], np.inf])
    return Model(
        A=units[:, None] * A / units,
        B=units[:, None] * random.normal(size=(N, n, m)),
        E=units[:, None] * random.normal(size=(N, n, 1)),
        w_min=-0.005,
        w_max=0.015,
        C=random.normal(size=(N, 2, n)) / units,
        C_measured=random.normal(size=(N, q, n)) / units,
        measurement_error=error,
        x_trim=trim * units,
        y_trim=0,
        y_min=-1,
        y_max=1,
        v_min=-3,
        v_max=3,
        input_delay=int(random.integers(0, 3)),
    )


def corners(seed, stay=0.8):
    """Errors on the corners of their box, which stay a while: that is what drives a slow plant."""
    random, signs = np.random.default_rng(seed), {}

    def draw(name, lower, upper):
        new = random.random(len(lower)) < 0.5
        signs[name] = np.where(random.random(len(lower)) < stay, signs.get(name, new), new)
        return np.where(signs[name], lower, upper)

    return draw


def quiet(name, lower, upper):
    return (lower + upper) / 2


def run(model, governor, references, draw=quiet, lost=lambda t: False, x0=None, kick=lambda t: 0):
    """The true states, the steps (None where the measurement is lost), and each tick's excess."""
    N, x = model.period, model.x_trim[0] if x0 is None else np.array(x0, float)
    queue = [model.v_trim[k % N] for k in range(model.input_delay)]
    found = SimpleNamespace(x=[], steps=[], v=[], excess=[])
    for t, r in enumerate(references):
        k, x = t % N, x + kick(t)
        read = np.isfinite(model.measurement_error[k])
        bound = np.where(read, model.measurement_error[k], 0)
        m = np.where(read, model.C_measured[k] @ x + draw("e", -bound, bound), np.nan)
        step = None if lost(t) else governor.step(m, r)
        queue.append(governor.hold() if step is None else step.v)
        found.x.append(x)
        found.steps.append(step)
        found.v.append(queue[-1])
        w = draw("w", model.w_min[k], model.w_max[k])
        dx, du = x - model.x_trim[k], queue.pop(0) - model.v_trim[k]
        y = model.y_trim[k] + model.C[k] @ dx + model.D[k] @ du + model.F[k] @ w
        x = model.x_trim[(k + 1) % N] + model.A[k] @ dx + model.B[k] @ du + model.E[k] @ w
        S, s, _ = output_limits(model, k)
        found.excess.append((S @ y - s).max())
    found.statuses = [step.status for step in found.steps if step]
    found.mismatch = [step.mismatch for step in found.steps if step]
    return found
