"""How far a long computation has come."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """`done` counts the stage's own steps, and `rows` the rows of the set so far."""

    stage: str
    done: int
    rows: int

    def __str__(self) -> str:
        return f"{self.stage}: {self.done} done, {self.rows} rows"


Report = Callable[[Progress], object]


def silent(_progress: Progress) -> None:
    """The report that nobody asked for."""
