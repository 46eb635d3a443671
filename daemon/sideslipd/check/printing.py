"""The report as text: each sensor's stream, the findings, and what they add up to."""

import math
from collections.abc import Iterator

from sideslipd.check.findings import Report
from sideslipd.check.recording import Recording, Track
from sideslipd.check.verdicts import Verdict
from sideslipd.config.units import QUANTITIES, Quantity
from sideslipd.records import Sensor

# The unit in which each quantity is shown, and its factor from SI.
SHOWN = {
    Quantity.ANGLE: ("°", math.degrees(1)),
    Quantity.ANGULAR_RATE: ("°/s", math.degrees(1)),
    Quantity.ACCELERATION: ("m/s²", 1.0),
    Quantity.SPEED: ("m/s", 1.0),
    Quantity.LENGTH: ("mm", 1000.0),
    Quantity.TORQUE: ("N·m", 1.0),
}
ROW = "{:<21}{:>9}{:>6}{:>12}{:>6}{:>10}{:>10}{:>9}  {}"


def stream_lines(recording: Recording) -> Iterator[str]:
    yield ROW.format("sensor", "rate", "gaps", "longest", "bad", "least", "most", "noise", "").rstrip()
    for sensor, track in recording.tracks.items():
        yield _row(sensor, track).rstrip()


def finding_lines(report: Report) -> Iterator[str]:
    """The gravest first. What is right about one subject shares a line, and so does what is unjudged."""
    for verdict in Verdict:
        lines: dict[tuple[str, str], list[str]] = {}
        for finding in report.having(verdict):
            is_shared = verdict in (Verdict.OK, Verdict.UNJUDGED)
            lines.setdefault((finding.subject, "" if is_shared else finding.aspect), []).append(finding.text)
        for (subject, _), texts in lines.items():
            yield f"{verdict.value:<9} {subject:<21} {', '.join(texts)}"


def summary_lines(report: Report, seconds: float) -> Iterator[str]:
    faults, advice = len(report.having(Verdict.FAULT)), len(report.having(Verdict.ADVICE))
    found = f"{faults or 'No'} fault{'s' * (faults != 1)} in {seconds:.0f} s of driving"
    if advice:
        found += f", and {advice} piece{'s' * (advice != 1)} of advice"
    unjudged = dict.fromkeys(finding.subject for finding in report.having(Verdict.UNJUDGED))
    yield (
        f"{found}, but this drive cannot judge everything: see {', '.join(unjudged)}."
        if unjudged
        else f"{found}."
    )
    open_findings = (each for each in report.findings if each.verdict is Verdict.UNJUDGED)
    if wants := dict.fromkeys(want for finding in open_findings for want in finding.wants):
        yield "To judge the rest, record:"
        yield from (f"  - {want}" for want in wants)


def _row(sensor: Sensor, track: Track) -> str:
    bad = track.rejected.total()
    if len(track.times) <= 2:
        return ROW.format(sensor.key, "-", "-", "-", bad, "-", "-", "-", "")
    unit, factor = SHOWN[QUANTITIES[sensor]] if sensor in QUANTITIES else ("", 1.0)
    gaps = track.gaps()
    longest = f"{gaps.max() * 1000:.0f} ms" if len(gaps) else "-"
    least, most = (f"{factor * end(track.values):.2f}" for end in (min, max))
    rate, noise = f"{1 / track.period():.1f} Hz", f"{factor * track.noise():.3f}"
    return ROW.format(sensor.key, rate, len(gaps), longest, bad, least, most, noise, unit)
