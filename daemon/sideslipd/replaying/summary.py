"""What a replay found, in a few lines."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from enum import Enum

from sideslipd.records import MICROS, STEP, Estimate, Fault, RolloverLevel, Sensor, Status

LISTED_FAULTS = 5
PARKING_SPEED = 20 / 3.6  # m/s. Below it, slip angles are large by geometry and say little of the tires.
# The field, its label, and the factor and format that show it.
PEAKS = (
    ("vx", "speed", 3.6, "{:.0f} km/h"),
    ("sideslip", "sideslip", math.degrees(1), "{:+.2f}°"),
    ("ltr", "LTR", 1, "{:+.2f}"),
)


class Summary:
    def __init__(self) -> None:
        self._start: int | None = None
        self._statuses: Counter[Status] = Counter()  # in ticks, like the next two
        self._faults: Counter[tuple[Sensor, Fault]] = Counter()
        self._levels: Counter[RolloverLevel] = Counter()
        self._first_at_level: dict[RolloverLevel, int] = {}
        self._peaks: dict[str, tuple[float, int]] = {}  # the value, and its time

    def watch(self, ticks: Iterable[tuple[int, Estimate]]) -> Iterator[tuple[int, Estimate]]:
        """Passes the ticks on, taking note of each."""
        peaks = self._peaks
        for time, estimate in ticks:
            if self._start is None:
                self._start = time
            self._statuses[estimate.status] += 1
            if estimate.faults:
                self._faults.update(estimate.faults)
            if level := estimate.rollover_level:
                self._levels[level] += 1
                self._first_at_level.setdefault(level, time)
            for name, _, _, _ in PEAKS:
                value = getattr(estimate, name)
                if value is None or (name == "sideslip" and (estimate.vx or 0) < PARKING_SPEED):
                    continue
                if name not in peaks or abs(value) > abs(peaks[name][0]):
                    peaks[name] = value, time
            yield time, estimate

    def lines(self) -> list[str]:
        """Times count from the first row."""
        rows = self._statuses.total()
        statuses = [
            f"{status.name.lower()} {count * STEP:.2f} s ({count / rows:.1%})"
            for status, count in self._statuses.most_common()
        ]
        peaks = [
            f"{label} {form.format(self._peaks[name][0] * factor)} at {self._elapsed(self._peaks[name][1])}"
            for name, label, factor, form in PEAKS
            if name in self._peaks
        ]
        levels = [
            f"{words(level)} for {count * STEP:.2f} s, first at {self._elapsed(self._first_at_level[level])}"
            for level, count in sorted(self._levels.items())
        ]
        faults = [
            f"{sensor.key} {words(fault)} for {count * STEP:.2f} s"
            for (sensor, fault), count in self._faults.most_common(LISTED_FAULTS)
        ]
        if len(self._faults) > LISTED_FAULTS:
            faults.append(f"and {len(self._faults) - LISTED_FAULTS} more")
        return [
            f"Drive     {rows * STEP:.2f} s: {', '.join(statuses)}",
            f"Peaks     {', '.join(peaks) or 'no valid estimate'}",
            f"Rollover  {'; '.join(levels) or ('no warning' if 'ltr' in self._peaks else 'not known')}",
            f"Faults    {', '.join(faults) or 'none'}",
        ]

    def _elapsed(self, time: int) -> str:
        return f"{(time - (self._start or 0)) / MICROS:.2f} s"


def words(member: Enum) -> str:
    return member.name.lower().replace("_", " ")
