"""Whether a loop is stable, and if not, which of its states are at fault."""

import re

import numpy as np

from periodic_rg_ros.errors import SetsError
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.modes import CLUSTER, leading, listed, participation, require_detectable
from periodic_rg_ros.model.monodromy import UNIT_CIRCLE, largest_multiplier, multipliers

# Linearisation tools print four digits, and an angle acts on the forces a little, so an azimuth's
# multiplier is only near 1.
_NEAR_ONE = 0.05
_AZIMUTH = re.compile(r"azim|geaz|(?<![a-z])(psi|ψ)(?![a-z])|(rotor|crank|shaft).?(ang|pos)", re.I)


def slowest_decay(model: Model) -> float:
    """The share of a transient that a period leaves, in the long run, in the slowest member."""
    return max(largest_multiplier(each.A) for each in model.members or (model,))


def require_stable(model: Model) -> float:
    """Assumption A2. Returns the size of the largest multiplier."""
    largest = complex(multipliers(model.A)[0])
    if abs(largest) < 1 - UNIT_CIRCLE:
        _require_stable_observer(model)
        return abs(largest)
    if model.n_measurements:
        require_detectable(model.A, model.C_measured, model.measurement_error, model.state_names)
    shown = f"{largest:.8g}" if largest.imag else f"{largest.real:.8g}"
    raise SetsError(
        f"The loop is not asymptotically stable: the monodromy matrix has the multiplier {shown}, "
        f"of size {abs(largest):.8g}, and every multiplier must lie inside the unit circle. "
        f"{_culprits(model, largest)}"
        "Give the closed loop, in discrete time: stabilise the plant first (Model.close_loop), "
        "and discretise a continuous one (Model.from_continuous)."
    )


def _require_stable_observer(model: Model) -> None:
    if model.observer_gain.size:
        read = model.C_measured * np.isfinite(model.measurement_error)[:, :, None]
        size = largest_multiplier(model.A - model.observer_gain @ read)
        if not size < 1 - UNIT_CIRCLE:
            raise SetsError(
                f"observer_gain: the estimate's error does not die out, as A - L C_measured has a "
                f"multiplier of size {size:.8g}. Check the gain's sign, or leave it out to have "
                "one designed."
            )


def _culprits(model: Model, largest: complex) -> str:
    """Sentences on the states of the largest multiplier's mode."""
    Phi = np.eye(model.n_states)
    for A_k in model.A:  # scaled as it goes, as the product itself may overflow
        Phi = A_k.dot(Phi)
        Phi /= np.abs(Phi).max() or 1.0
    part = participation(Phi, (1 - CLUSTER) * np.abs(np.linalg.eigvals(Phi)).max())
    text = f"That mode is mostly {listed(model.state_names, part)}. "
    if abs(largest - 1) <= _NEAR_ONE:
        for i in leading(part):
            if _is_azimuth(model, i):
                return text + (
                    f"{model.state_names[i]} looks like an azimuth, which goes round for ever. "
                    "The timeslot stands for it: remove its row and column from the matrices. "
                )
    if abs(largest - 1) <= CLUSTER:
        return text + (
            "It is an integrator, which stays wherever it is left. Feed it back, or remove it if "
            "no limit depends on it, as with a wheel's angle or a rotor's azimuth. "
        )
    return text


def _is_azimuth(model: Model, i: int) -> bool:
    """Whether state i is named as one, or its trim makes one even turn, in radians or degrees."""
    if _AZIMUTH.search(model.state_names[i]):
        return True
    steps = np.abs(np.median(np.diff(model.x_trim[:, i]))) if model.period > 2 else 0.0
    return any(abs(steps * model.period / turn - 1) < _NEAR_ONE for turn in (2 * np.pi, 360))
