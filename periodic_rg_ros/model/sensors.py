"""What the governor is given at each tick: the state, or the measurements of `C_measured`."""

import numpy as np

from periodic_rg_ros.arrays import Mask
from periodic_rg_ros.model.model import Model


def sensed_names(model: Model) -> tuple[str, ...]:
    """A name for each number. A sensor that reads one state as it is has that state's name."""
    if not model.n_measurements:
        return model.state_names
    names: list[str] = []
    for j, rows in enumerate(model.C_measured.transpose(1, 0, 2)):
        states = np.flatnonzero(rows.any(axis=0))
        plain = len(states) == 1 and np.isin(rows, (0, 1)).all()
        name = model.state_names[states[0]] if plain else f"m{j}"
        names.append(f"m{j}" if name in names else name)
    return tuple(names)


def readings(model: Model) -> Mask:
    """For each timeslot, the sensors that give a reading in it."""
    read: Mask = np.isfinite(model.measurement_error) & model.C_measured.any(axis=2)
    return read
