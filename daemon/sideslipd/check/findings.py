"""What `check` concludes, and the corrections that go with it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sideslipd.check.verdicts import Verdict
from sideslipd.records import Sensor

# What a drive needs, for a test that it left unjudged.
DRIVING = "200 m forwards, at up to 40 km/h or more"
TURNS = "a few tight turns each way, at 15 to 30 km/h"
TWO_SPEEDS = "a gentle weave at 20 km/h, and another at 60 km/h"
PUSHES = "a firm start and a firm stop, in a straight line"
STANDSTILL = "a few seconds at a standstill"
LEVEL_ROAD = "a level road"


class Finding(NamedTuple):
    verdict: Verdict
    subject: str  # a config key, or several
    aspect: str  # what was tested, such as its sign
    text: str
    wants: tuple[str, ...] = ()


class Mend(NamedTuple):
    """The true value is gain × the source's reading + offset, in SI units, `delay` seconds earlier."""

    source: Sensor  # whose signal this sensor should have: its own, unless two are swapped
    gain: float = 1.0
    offset: float = 0.0
    delay: float = 0.0


@dataclass(slots=True)
class Report:
    findings: list[Finding] = field(default_factory=list)
    mends: dict[Sensor, Mend] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)  # new values, by dotted config key

    def add(self, verdict: Verdict, subject: str, aspect: str, text: str, *wants: str) -> None:
        """The first verdict on an aspect stands, since a later one is on the sensor as mended."""
        if not any((each.subject, each.aspect) == (subject, aspect) for each in self.findings):
            self.findings.append(Finding(verdict, subject, aspect, text, wants))

    def blames(self, sensor: Sensor) -> bool:
        return any(each.verdict is Verdict.FAULT and each.subject == sensor.key for each in self.findings)

    def having(self, verdict: Verdict) -> list[Finding]:
        return [finding for finding in self.findings if finding.verdict is verdict]
