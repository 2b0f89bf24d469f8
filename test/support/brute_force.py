"""The oracle: long simulation of the model's equations, sharing no code with the package."""

import numpy as np


def limits(model, k):
    """Timeslot k's limits S y <= s, each divided by its distance from the trim if that is > 0."""
    eye = np.eye(model.n_outputs)
    S = np.vstack([eye, -eye, model.S[k]])
    s = np.concatenate([model.y_max[k], -model.y_min[k], model.s[k]])
    S, s = S[np.isfinite(s)], s[np.isfinite(s)]
    room = s - S @ model.y_trim[k]
    room = np.where(room > 0, room, 1.0)
    return S / room[:, None], s / room


def segment_of(sets):
    N, options = sets.model.period, sets.options
    count = (options.segments or N) if options.formulation == "periodic" else 1
    return [k * count // N for k in range(N)]


def trim_point(sets, k):
    """z at the trim, laid out as `halfspaces` documents it."""
    model, segment = sets.model, segment_of(sets)
    N, d = model.period, model.input_delay
    turn = {}
    for t in range(k, k + N):
        turn.setdefault(segment[t % N], t)
    pending = [model.v_trim[(k + i) % N] for i in range(d)]
    held = [model.v_trim[(turn[j] + d) % N] for j in sorted(turn)]
    return np.concatenate([model.x_trim[k], *pending, *held])


def held_for_ever(sets, k, points, periods=60):
    """For each point z: the worst excess over any limit, and that in steady state alone.

    Both are for the worst disturbance, and the first for the worst error in x as well. The third
    result is the most that an error in x adds to any limit.
    """
    model, segment = sets.model, segment_of(sets)
    N, n, m, d = model.period, model.n_states, model.n_inputs, model.input_delay
    z = (points - trim_point(sets, k)).T
    x = z[:n]
    inputs = [z[n + i * m : n + (i + 1) * m] for i in range(d + segment[-1] + 1)]
    queue, held = inputs[:d], inputs[d:]
    by_error, by_w = np.diag(model.x_error), np.zeros((n, 0))
    low = high = np.zeros(0)
    worst, steady, error = np.full(len(points), -np.inf), np.full(len(points), -np.inf), 0.0
    for t in range(k, k + periods * N):
        j = t % N
        queue.append(held[segment[j]])
        u = queue.pop(0)
        low, high = np.append(low, model.w_min[j]), np.append(high, model.w_max[j])
        S, s = limits(model, j)
        y = model.y_trim[j][:, None] + model.C[j] @ x + model.D[j] @ u
        gain = S @ np.hstack([model.C[j] @ by_w, model.F[j]])
        excess = S @ y + (np.maximum(gain * low, gain * high).sum(axis=1) - s)[:, None]
        from_error = np.abs(S @ model.C[j] @ by_error).sum(axis=1)
        error = max(error, from_error.max(initial=0.0))
        worst = np.maximum(worst, (excess + from_error[:, None]).max(axis=0, initial=-np.inf))
        if t >= k + d:  # pending inputs are past governing
            applied = u + model.v_trim[j][:, None]
            over = np.maximum(applied - model.v_max[j][:, None], model.v_min[j][:, None] - applied)
            worst = np.maximum(worst, over.max(axis=0, initial=-np.inf))
        if t >= k + (periods - 1) * N:
            steady = np.maximum(steady, excess.max(axis=0, initial=-np.inf))
        x = model.A[j] @ x + model.B[j] @ u
        by_error, by_w = model.A[j] @ by_error, np.hstack([model.A[j] @ by_w, model.E[j]])
    return worst, steady, error


def assert_exact(sets, seed=0, centre=None, rays=40, periods=60):
    """On rays from a point inside: just inside the set is safe, and just outside is not."""
    model, rng = sets.model, np.random.default_rng(seed)
    error = 0.0
    if model.x_error.any():
        points = [trim_point(sets, k)[None] for k in range(model.period)]
        error = max(held_for_ever(sets, k, z, periods)[2] for k, z in enumerate(points))
    for k in range(model.period):
        H, h = sets.halfspaces(k)
        start = trim_point(sets, k) if centre is None else np.asarray(centre, float)
        assert (H @ start < h).all(), "the centre is refused"
        directions = rng.normal(size=(rays, len(start))) * rng.lognormal(size=(rays, len(start)))
        directions /= np.maximum(np.abs(H).max(axis=0), 1e-3)
        load = (directions @ H.T / (h - H @ start)).max(axis=1)
        edge = directions / np.maximum(load, 1e-4)[:, None]
        points = np.vstack([start + edge * (1 - 1e-6), start + edge[load > 1e-4] * (1 + 1e-5)])
        worst, steady, _ = held_for_ever(sets, k, points, periods)
        assert worst[:rays].max() <= 0, f"timeslot {k} admits an unsafe point"
        in_margin = (steady > -sets.options.epsilon - 2 * error - 1e-5) & (model.n_inputs > 0)
        assert ((worst > 0) | in_margin)[rays:].all(), f"timeslot {k} refuses a safe point"


class Loop:
    """The true plant. `excess` is the furthest that any limit has been crossed (< 0: never)."""

    def __init__(self, model, x0=None, delay=None):
        self.model, self.t, self.excess = model, 0, -np.inf
        self.x = np.array(model.x_trim[0] if x0 is None else x0, float)
        delay = model.input_delay if delay is None else delay
        self.queue = [model.v_trim[i % model.period] for i in range(delay)]

    def step(self, v, w=None):
        model, k = self.model, self.t % self.model.period
        w = (model.w_min[k] + model.w_max[k]) / 2 if w is None else w
        self.queue.append(np.asarray(v, float))
        u = self.queue.pop(0)
        dx, du = self.x - model.x_trim[k], u - model.v_trim[k]
        y = model.y_trim[k] + model.C[k] @ dx + model.D[k] @ du + model.F[k] @ w
        self.t += 1
        self.x = model.x_trim[self.t % model.period] + model.A[k] @ dx + model.B[k] @ du
        self.x += model.E[k] @ w
        S, s = limits(model, k)
        self.excess = max(self.excess, (S @ y - s).max(initial=-np.inf))
        self.v_in_limits = bool((u <= model.v_max[k]).all() and (u >= model.v_min[k]).all())
        return y


def worst_disturbances(model, end, row):
    """The w(0) .. w(end) that maximise `row @ y(end)`."""
    N = model.period
    gains, costate = [row @ model.F[end % N]], row @ model.C[end % N]
    for t in range(end - 1, -1, -1):
        gains.append(costate @ model.E[t % N])
        costate = costate @ model.A[t % N]
    return [
        np.where(g > 0, model.w_max[t % N], model.w_min[t % N]) for t, g in enumerate(gains[::-1])
    ]
