"""Timing, and the lines in which figures are printed."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def best_of(repeats: int, work: Callable[[], T]) -> tuple[float, T]:
    """The least CPU seconds of several runs, and the last result."""
    least = float("inf")
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        least = min(least, time.process_time() - start)
    return least, result


def require(condition: object, what: str) -> None:
    """A speed means nothing unless the results agree."""
    if not condition:
        raise SystemExit(f"benchmark: {what}")


def show(name: str, figures: str, met: bool | None = None) -> None:
    verdict = {None: "", True: "  [target met]", False: "  [TARGET MISSED]"}[met]
    print(f"  {name:<34}{figures}{verdict}", flush=True)
