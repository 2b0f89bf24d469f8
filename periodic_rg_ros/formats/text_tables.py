"""Tables of text, which a terminal and the report page both show."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """The first column names the row. With no `head`, the rows are names and their values."""

    head: tuple[str, ...]
    rows: list[tuple[str, ...]]

    def __str__(self) -> str:
        lines = [self.head, *self.rows] if self.head else self.rows
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def span(low: float, high: float) -> str:
    """A range, with digits enough to show its width even far from zero."""
    size, width = max(abs(low), abs(high)), high - low
    if math.isfinite(width):  # an end that is 0 but for rounding
        low, high = (end if abs(end) > 1e-12 * width else 0.0 for end in (low, high))
    extra = math.ceil(math.log10(size / width)) if 0 < width < size else 0
    digits = min(5 + extra, 15)
    return f"{low + 0.0:.{digits}g} to {high + 0.0:.{digits}g}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
