"""What may stand round a field path: `unwrap(yaw(imu:orientation))`, `position[hip] * 0.5 + 1`.

The text is matched against one pattern. No part of it is ever run as code.
"""

import math
import re
from dataclasses import dataclass, replace

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.angles import EULER_ANGLES

NOT_A_PATH = "is not a path. Spell it as data[0], position[hip] * 0.5 + 1 or yaw(pose.orientation)."

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_FORMULA = re.compile(
    rf"""(?P<minus>-\s*)? (?:(?P<factor>{_NUMBER})\s*\*\s*)?
    (?: (?P<function>\w+)\((?P<inner>.*)\)
      | (?:(?P<topic>[~/\w]+):\s*)? (?P<route>(?:[\w.]|\[[^\]]*\])+) )
    (?:\s*(?P<operator>[*/])\s*(?P<operand>-?{_NUMBER}))?
    (?:\s*(?P<sign>[-+])\s*(?P<offset>{_NUMBER}))?""",
    re.ASCII | re.VERBOSE,
)
_FUNCTIONS = (*EULER_ANGLES, "unwrap", "radians")
_DEEPEST = 8  # brackets within brackets


@dataclass(frozen=True)
class Formula:
    """The model's number is `scale` times the number at `route`, plus `offset`."""

    route: str
    topic: str = ""
    angle: int | None = None
    """If the route ends at a quaternion: which of its `EULER_ANGLES` is meant."""
    scale: float = 1.0
    offset: float = 0.0
    turn: float = 0.0
    """After how much the model's number comes round; 0 if it does not."""

    @property
    def is_plain(self) -> bool:
        """Whether the field holds the model's number as it is."""
        return self.angle is None and self.scale == 1.0 and self.offset == 0.0

    def times(self, scale: float, offset: float = 0.0) -> "Formula":
        """This, times `scale`, plus `offset`."""
        return replace(
            self,
            scale=self.scale * scale,
            offset=self.offset * scale + offset,
            turn=self.turn * abs(scale),
        )


def parse_formula(text: str, depth: int = 0) -> Formula:
    """Take a path's text apart."""
    match = _FORMULA.fullmatch(text.strip())
    if match is None or depth > _DEEPEST:
        raise InputError(NOT_A_PATH)
    if match["function"] is None:
        formula = Formula(match["route"], match["topic"] or "")
    else:
        formula = _applied(match["function"], parse_formula(match["inner"], depth + 1))
    operand = float(match["operand"] or 1)
    scale = float(match["factor"] or 1) * (-1 if match["minus"] else 1)
    scale *= 1 / operand if match["operator"] == "/" and operand else operand
    formula = formula.times(scale, float(match["sign"] + match["offset"]) if match["sign"] else 0)
    if not (0 < abs(formula.scale) < math.inf and math.isfinite(formula.offset)):
        raise InputError(
            "cannot be undone. Give a finite scale that is not 0, and a finite offset."
        )
    return formula


def _applied(function: str, inner: Formula) -> Formula:
    if function == "unwrap":
        return replace(inner, turn=math.tau)
    if function == "radians":
        return inner.times(math.pi / 180)
    if function not in EULER_ANGLES:
        raise InputError(f"`{function}` is not known. Choose from {', '.join(_FUNCTIONS)}.")
    if not inner.is_plain or inner.turn:
        raise InputError(f"`{function}` takes the path to a quaternion, and nothing else.")
    return replace(inner, angle=EULER_ANGLES.index(function))
