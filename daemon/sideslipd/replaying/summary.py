"""What a replay found, in a few lines."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from enum import Enum

from sideslipd.records import MICROS, STEP, Estimate, Fault, RolloverLevel, Sensor, Status

LABEL_WIDTH = 10
LISTED_FAULTS = 5
PARKING_SPEED = 20 / 3.6  # m/s. Below it, slip angles are large by geometry and say little of the tires.
# The field, its label, and the factor and format that show it.
PEAKS = (
    ("vx", "speed", 3.6, "{:.0f} km/h"),
    ("sideslip", "sideslip", math.degrees(1), "{:+.2f}°"),
    ("ltr", "LTR", 1, "{:+.2f}"),
    ("friction_shown", "friction shown", 1, "{:.2f}"),
)
TURNING_SPEED = 2.0  # m/s. Below it, the path's curvature is too noisy to tell the steering angle.
LASTING = 1.0  # s. A fault that is over sooner is seldom the config's, and gets no advice.
_RUN_CHECK = "Run `sideslipd check` on this drive for the line that fixes it."
REMEDIES = {
    Fault.WRONG_SCALE: f"the `unit:` or `gain:` is likely wrong. {_RUN_CHECK}",
    Fault.MISALIGNED: f"the IMU is likely mounted at an angle, or two signals are swapped. {_RUN_CHECK}",
    Fault.INVERTED: f"the sign is wrong. {_RUN_CHECK}",
    Fault.INCONSISTENT: "the other sensors disagree. Run `sideslipd check` on this drive to learn why.",
    Fault.IMPLAUSIBLE: "no car does what it reads. Check the signal and its `unit:`.",
    Fault.SILENT: "samples are missing. Check the logger's filters, the `channel:` and the `timeout:`.",
    Fault.CHECKSUM: "check the checksum's `kind:` under `messages:`.",
    Fault.COUNTER: "frames are repeated, or the `counter:` under `messages:` is not a counter.",
    Fault.MALFORMED: "the frames do not fit the DBC. Check that it is this car's.",
}


class Summary:
    def __init__(self) -> None:
        self._statuses: Counter[Status] = Counter()  # in ticks, like the next two
        self._faults: Counter[tuple[Sensor, Fault]] = Counter()
        self._levels: Counter[RolloverLevel] = Counter()
        self._first_at_level: dict[RolloverLevel, int] = {}
        self._peaks: dict[str, tuple[float, int]] = {}  # the value, and its time
        self.last = Estimate()
        self.tightest_turn = Estimate()
        self._curvature = 0.0  # 1/m, of that turn

    def watch(self, ticks: Iterable[tuple[int, Estimate]]) -> Iterator[tuple[int, Estimate]]:
        """Passes the ticks on, taking note of each."""
        peaks = self._peaks
        for time, estimate in ticks:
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
            speed, yaw_rate = estimate.vx or 0.0, abs(estimate.yaw_rate or 0.0)
            if yaw_rate > self._curvature * speed and speed > TURNING_SPEED and estimate.slip_front:
                self.tightest_turn, self._curvature = estimate, yaw_rate / speed
            self.last = estimate
            yield time, estimate

    def lines(self, start: int) -> list[str]:
        """Times count from `start`."""

        def elapsed(time: int) -> str:
            return f"{(time - start) / MICROS:.2f} s"

        rows = self._statuses.total()
        statuses = [
            f"{status.name.lower()} {count * STEP:.2f} s ({count / rows:.1%})"
            for status, count in self._statuses.most_common()
        ]
        peaks = [
            f"{label} {form.format(self._peaks[name][0] * factor)} at {elapsed(self._peaks[name][1])}"
            for name, label, factor, form in PEAKS
            if name in self._peaks
        ]
        levels = [
            f"{words(level)} for {count * STEP:.2f} s, first at {elapsed(self._first_at_level[level])}"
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
            *labelled("Remedy", self._remedies(min(LASTING / STEP, rows / 2))),
        ]

    def _remedies(self, least_ticks: float) -> Iterator[str]:
        for fault, remedy in REMEDIES.items():
            sensors = sorted(
                s for (s, f), ticks in self._faults.items() if f is fault and ticks >= least_ticks
            )
            if sensors:
                yield f"{', '.join(sensor.key for sensor in sensors)}: {remedy}"


def labelled(label: str, lines: Iterable[str]) -> list[str]:
    """The label stands before the first line, and the others are indented to match."""
    return [f"{'' if number else label:{LABEL_WIDTH}}{line}" for number, line in enumerate(lines)]


def words(member: Enum) -> str:
    return member.name.lower().replace("_", " ")
