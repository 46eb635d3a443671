"""What `check` concludes, the corrections that go with it, and the text that says so."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from sideslipd.records import Sensor

# What a drive needs, where a fit was inconclusive.
DRIVING = "200 m forwards, at up to 40 km/h or more"
TURNS = "a few tight turns each way, at 15 to 30 km/h"
TWO_SPEEDS = "a gentle weave at 20 km/h, and another at 60 km/h"
START_STOP = "a firm start and a firm stop, in a straight line"
STANDSTILL = "a few seconds at a standstill"
LEVEL_ROAD = "a level road"


class Verdict(Enum):
    FAULT = "FAULT"
    ADVICE = "advice"  # the daemon copes, but could do better
    OK = "ok"
    NOTE = "note"  # worth knowing, and nothing to correct
    INCONCLUSIVE = "inconclusive"  # the drive cannot tell

    @property
    def is_wrong(self) -> bool:
        return self in (Verdict.FAULT, Verdict.ADVICE)


class Finding(NamedTuple):
    verdict: Verdict
    subject: str  # a config key, or several
    aspect: str  # what was tested, such as its sign
    text: str
    needs: tuple[str, ...] = ()


class Correction(NamedTuple):
    """The true value is gain × the source's reading + offset, in SI units, `delay` seconds earlier."""

    source: Sensor  # whose signal this sensor should have: its own, unless two are swapped
    gain: float = 1.0
    offset: float = 0.0
    delay: float = 0.0


@dataclass(slots=True)
class Report:
    findings: list[Finding] = field(default_factory=list)
    corrections: dict[Sensor, Correction] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)  # new values, by dotted config key

    def add(self, verdict: Verdict, subject: str, aspect: str, text: str, *needs: str) -> None:
        """The first verdict on an aspect stands, since a later one is on the corrected sensor."""
        if not any((each.subject, each.aspect) == (subject, aspect) for each in self.findings):
            self.findings.append(Finding(verdict, subject, aspect, text, needs))

    def correction(self, sensor: Sensor) -> Correction:
        return self.corrections.get(sensor, Correction(sensor))

    def has_fault(self, sensor: Sensor) -> bool:
        return any(each.verdict is Verdict.FAULT and each.subject == sensor.key for each in self.findings)

    def having(self, verdict: Verdict) -> list[Finding]:
        return [finding for finding in self.findings if finding.verdict is verdict]


def finding_lines(report: Report) -> Iterator[str]:
    """The most severe first. One subject's passed tests share a line, and so do its inconclusive ones."""
    for verdict in Verdict:
        lines: dict[tuple[str, str], list[str]] = {}
        for finding in report.having(verdict):
            is_shared = verdict in (Verdict.OK, Verdict.INCONCLUSIVE)
            lines.setdefault((finding.subject, "" if is_shared else finding.aspect), []).append(finding.text)
        for (subject, _), texts in lines.items():
            yield f"{verdict.value:<12} {subject:<21} {', '.join(texts)}"


def summary_lines(report: Report, seconds: float) -> Iterator[str]:
    faults, advice = len(report.having(Verdict.FAULT)), len(report.having(Verdict.ADVICE))
    found = f"{faults or 'No'} fault{'s' * (faults != 1)} in {seconds:.0f} s of driving"
    if advice:
        found += f", and {advice} piece{'s' * (advice != 1)} of advice"
    inconclusive = report.having(Verdict.INCONCLUSIVE)
    if subjects := dict.fromkeys(finding.subject for finding in inconclusive):
        found += f", but this drive cannot settle everything: see {', '.join(subjects)}"
    yield f"{found}."
    if needs := dict.fromkeys(need for finding in inconclusive for need in finding.needs):
        yield "To settle the rest, record:"
        yield from (f"  - {need}" for need in needs)
