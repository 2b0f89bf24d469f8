"""The governor's parameters that say how a run is recorded for calibration."""

from dataclasses import dataclass

from periodic_rg_ros.ticking.parameter_tables import NATURAL, TEXT, TEXTS, TYPE, parameter


@dataclass(frozen=True)
class Recording:
    """No tick depends on these."""

    record_bag: str = parameter(TEXT, "", "A bag of the node's topics, written while active.")
    y_fields: tuple[str, ...] = parameter(
        TEXTS, (), "Field paths of the measured outputs y, for calibration."
    )
    y_type: str = parameter(TYPE, "", "Message type of the topic `y`. Not set: y is in `state`.")
    y_lag: int = parameter(NATURAL, 0, "Ticks by which y is reported late.")
