"""What `check` concludes, and the corrections that go with it."""

import math
from dataclasses import dataclass, field
from enum import Enum

from sideslipd.config.units import QUANTITIES, Quantity
from sideslipd.records import GRAVITY, Sensor

# A wrong scale is nearly always a wrong unit or a misplaced bit: one of these, or its inverse.
UNIT_FACTORS = {
    Quantity.ANGLE: (math.degrees(1),),
    Quantity.ANGULAR_RATE: (math.degrees(1),),
    Quantity.ACCELERATION: (GRAVITY,),
    Quantity.SPEED: (3.6, 1.609344, 2.236936),  # among m/s, km/h and mph
}
BIT_FACTORS = (2, 4, 10, 100, 1000)
EXACT = 1.05  # this near, a factor of 2 is taken before a unit's
SNAP = 1.16  # an estimate within this factor of one of them is taken to be it


class Verdict(Enum):
    OK = "ok"
    UNJUDGED = "unjudged"  # the drive cannot tell
    ADVICE = "advice"  # the daemon copes, but could do better
    FAULT = "FAULT"


@dataclass(frozen=True, slots=True)
class Finding:
    verdict: Verdict
    subject: str  # a config key, or several
    text: str


@dataclass(slots=True)
class Mend:
    """The true value is gain × the reading + offset, in SI units, `delay` seconds before its stamp."""

    gain: float = 1.0
    offset: float = 0.0
    delay: float = 0.0
    swap: Sensor | None = None  # the sensor whose signal this one should have


@dataclass(slots=True)
class Report:
    findings: list[Finding] = field(default_factory=list)
    mends: dict[Sensor, Mend] = field(default_factory=dict)
    steering_ratio: float | None = None  # where the config's is wrong

    def add(self, verdict: Verdict, subject: str, text: str) -> None:
        self.findings.append(Finding(verdict, subject, text))

    def blames(self, sensor: Sensor) -> bool:
        return any(each.verdict is Verdict.FAULT and each.subject == sensor.key for each in self.findings)

    def count(self, verdict: Verdict) -> int:
        return sum(finding.verdict is verdict for finding in self.findings)


def undo(sensor: Sensor, scale: float) -> float:
    """The gain that mends a sensor which reads `scale` times the truth."""
    units = UNIT_FACTORS.get(QUANTITIES[sensor], ())
    for factors, reach in ((BIT_FACTORS[:1], EXACT), (units, SNAP), (BIT_FACTORS, SNAP)):
        for gain in (gain for factor in factors for gain in (factor, 1 / factor)):
            if near(gain * scale, 1, reach):
                return gain
    return float(f"{1 / scale:.3g}")


def near(first: float, second: float, factor: float) -> bool:
    return 1 / factor < first / second < factor
