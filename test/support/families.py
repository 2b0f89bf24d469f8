"""Families of plants, and their true motion written out from the members' own matrices."""

import numpy as np

from periodic_rg_ros import Model


def oscillator(stiffness, gain=1.0, **keywords):
    """A position loop whose stiffness swings over 4 timeslots. It settles at `gain` times v."""

    def k(t):
        return stiffness * (1 + 0.2 * np.sin(2 * np.pi * t))

    limits = {"y_min": [-1, -1.5], "y_max": [1, 1.5]}
    return Model.from_continuous(
        A=lambda t: [[0, 1], [-k(t), -2.0]],
        B=lambda t: [[0], [gain * k(t)]],
        cycle_time=1.0,
        period=4,
        **{**limits, **keywords},
    )


def random_members(seed, count=2, inputs=1, spread=0.06, **keywords):
    """Stable plants round a random one. Each has its own matrices, trims and disturbance."""
    random, N, n = np.random.default_rng(seed), 1 + seed % 3, 2
    A = 0.65 * np.array([np.linalg.qr(M)[0] for M in random.normal(size=(N, n, n))])
    shapes = {"B": (N, n, inputs), "C": (N, n, n), "D": (N, n, inputs), "E": (N, n, 1)}
    middle = {"A": A} | {key: 0.5 * random.normal(size=shape) for key, shape in shapes.items()}
    middle["C"] += 1.5 * np.eye(n)
    members = []
    for _ in range(count):
        own = {key: M + spread * random.uniform(-1, 1, M.shape) for key, M in middle.items()}
        members.append(
            Model(
                **own,
                x_trim=3 + 0.02 * random.normal(size=(N, n)),
                v_trim=0.5 + 0.02 * random.normal(size=(N, inputs)),
                y_trim=0.02 * random.normal(size=(N, n)),
                w_min=-0.01 * random.uniform(),
                w_max=0.02 * random.uniform(),
                y_min=[-1, -2],
                y_max=[1.5, 1],
                period=N,
                **keywords,
            )
        )
    return members


def move(member, k, x, u, w=None):
    """(next x, y) of one member in timeslot k, under the input u that acts there."""
    k, w = k % member.period, np.zeros(member.n_disturbances) if w is None else w
    dx, du = x - member.x_trim[k], u - member.v_trim[k]
    ahead = member.x_trim[(k + 1) % member.period] + member.A[k] @ dx + member.B[k] @ du
    y = member.y_trim[k] + member.C[k] @ dx + member.D[k] @ du
    return ahead + member.E[k] @ w, y + member.F[k] @ w


def share_of_limit(model, k, y):
    """1 on the nearest limit, for limits that lie either side of 0."""
    k %= model.period
    return max((y / model.y_max[k]).max(), (y / model.y_min[k]).max())


def steps(seed, model, ticks, size=2.0):
    """Random steps round the trim, most of them out of reach."""
    random, rows = np.random.default_rng(seed), []
    while len(rows) < ticks:
        rows += [random.uniform(-size, size, model.n_inputs)] * random.integers(1, 30)
    return model.v_trim[0] + np.array(rows[:ticks])


def worst_mix(members, k, x, u, random):
    """The member, and corner of its disturbance, that take some output furthest two ticks on."""

    def reach(member, w):
        ahead = move(member, k, x, u, w)[0]
        later = [move(other, k + 1, ahead, u) for other in members]
        outputs = [y for _, y in later] + [move(member, k + 2, one, u)[1] for one, _ in later]
        return max(share_of_limit(member, k + 1, y) for y in outputs)

    choices = [(m, w[k % m.period]) for m in members for w in (m.w_min, m.w_max)]
    if random.random() < 0.2:
        return choices[random.integers(len(choices))]
    return max(choices, key=lambda choice: reach(*choice))


def closed_loop(governor, members, references, weights=None, seed=0, lost=0.0):
    """The steps, and the largest share of a limit that an output took.

    The plant is the mix `weights` of `members` or, with none, switches among them to do harm.
    Errors and disturbances are at their corners, and the share `lost` of the states is lost.
    """
    model, random = members[0], np.random.default_rng(seed)
    x, taken, peak = model.x_trim[0], [], -np.inf
    queue = [model.v_trim[k % model.period] for k in range(model.input_delay)]
    for k, r in enumerate(references):
        if k and random.random() < lost:
            queue.append(governor.hold())
        else:
            taken.append(governor.step(x + model.x_error * random.choice([-1, 1], len(x)), r))
            queue.append(taken[-1].v)
        if weights is None:
            member, w = worst_mix(members, k, x, queue[k], random)
            x, y = move(member, k, x, queue[k], w)
        else:
            corner = random.choice(["w_min", "w_max"])
            moves = [move(m, k, x, queue[k], getattr(m, corner)[k % m.period]) for m in members]
            x, y = (weights @ np.array(part) for part in zip(*moves, strict=True))
        peak = max(peak, share_of_limit(model, k, y))
    return taken, peak


def alarms(taken):
    return [step for step in taken if step.mismatch or step.status not in ("passed", "limited")]
