"""Models for the tests of the model folder."""

from functools import reduce

import numpy as np

from periodic_rg_ros import Model
from periodic_rg_ros.model.options import SetOptions

PAPER = {
    "A": [[[1, 0], [0, 2]], [[0.8, -0.5], [0.2, 0.5]], [[0, -0.8], [0.8, 0]]],
    "B": [[[-2], [1]], [[1], [0]], [[8], [-1]]],
    "C": [[1, 1]],
    "y_min": [[-1], [-1], [-0.7]],
    "y_max": [[1], [1], [0.7]],
}


def full_model(seed, N, n, m, p, nw):
    """A model that uses every key, with numbers of all sizes. It need not be stable."""
    random = np.random.default_rng(seed)

    def draw(*shape):
        return random.normal(size=shape) * 10.0 ** random.integers(-20, 20, size=shape)

    rows = random.integers(0, 3, size=N)
    return Model(
        A=draw(N, n, n),
        B=draw(N, n, m),
        C=draw(N, p, n),
        D=draw(N, p, m),
        E=draw(N, n, nw),
        F=draw(N, p, nw),
        w_min=-abs(draw(N, nw)),
        w_max=abs(draw(N, nw)),
        y_min=np.where(draw(N, p) < 0, -np.inf, -1e-5),
        y_max=abs(draw(N, p)),
        v_max=abs(draw(N, m)),
        S=[draw(q, p) for q in rows],
        s=[draw(q) for q in rows],
        x_trim=draw(N, n),
        v_trim=draw(N, m),
        y_trim=draw(N, p),
        x_error=abs(draw(n)),
        input_delay=min(m, 2),
        sample_time=1e-5,
        state_names=["y", "1", 'θ "a": [b], #c\\ \U0001f6f0', "null"][:n],
        options=SetOptions("periodic", 5e-6, "complete", segments=1, minimal=False),
    )


def multipliers(model):
    """The eigenvalues of the monodromy matrix, sorted."""
    return np.sort_complex(np.linalg.eigvals(reduce(np.matmul, model.A[::-1])))
