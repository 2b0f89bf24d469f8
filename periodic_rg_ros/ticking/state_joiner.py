"""The parts of a state that come on several topics, taken together by their stamps."""

from collections import deque

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.messages.stamps import SECOND

Sample = tuple[Array, int, float]
"""Numbers; their stamp, or 0; and the number that tells the timeslot."""

_KEPT = 256  # messages of a topic that wait for their partners: a quarter of a second at 1 kHz


class StateJoiner:
    """Gives a state as soon as each further topic has a message within `skew` of one on `state`.

    `main` and `more` say which numbers of x each topic gives. Times are in nanoseconds.
    """

    def __init__(self, main: list[int], more: dict[str, list[int]], skew: int) -> None:
        self._main, self._more, self._skew = main, more, skew
        self._size = len(main) + sum(map(len, more.values()))
        self._waiting: deque[Sample] = deque(maxlen=_KEPT)
        self._parts: dict[str, deque[Sample]] = {topic: deque(maxlen=_KEPT) for topic in more}
        self.cause = ""
        """What the newest message on `state` still waits for."""

    def add(self, topic: str | None, sample: Sample) -> Sample | None:
        """Take a message of a further topic, or with None one of `state`."""
        queue, stamp = self._waiting if topic is None else self._parts[topic], sample[1]
        while queue and queue[-1][1] >= stamp:  # a repeat, or time has jumped back
            queue.pop()
        queue.append(sample)
        near = [one for one in self._waiting if abs(one[1] - stamp) <= self._skew]
        for main in [sample] if topic is None else sorted(near, key=lambda o: abs(o[1] - stamp)):
            parts = {name: self._nearest(name, main[1]) for name in self._more}
            if all(part and abs(part[1] - main[1]) <= self._skew for part in parts.values()):
                return self._joined(main, {name: part for name, part in parts.items() if part})
        self._explain()
        return None

    def _nearest(self, topic: str, stamp: int) -> Sample | None:
        return min(self._parts[topic], key=lambda part: abs(part[1] - stamp), default=None)

    def _joined(self, main: Sample, parts: dict[str, Sample]) -> Sample:
        x = np.empty(self._size)
        x[self._main] = main[0]
        for topic, (values, stamp, _) in parts.items():
            x[self._more[topic]] = values
            while self._parts[topic][0][1] < stamp:
                self._parts[topic].popleft()
        while self._waiting and self._waiting[0][1] <= main[1]:
            self._waiting.popleft()
        self.cause = ""
        return x, main[1], main[2]

    def _explain(self) -> None:
        for topic in self._more if self._waiting else ():
            stamp = self._waiting[-1][1]
            part = self._nearest(topic, stamp)
            if part is None:
                self.cause = f"no message has come on {topic}"
            elif (skew := abs(part[1] - stamp)) > self._skew:
                self.cause = (
                    f"the nearest stamp on {topic} is {skew / SECOND:.3g} s from the state's, "
                    f"and state_skew is {self._skew / SECOND:.3g}"
                )
