"""Tests of each sensor by itself: does it come, often enough and intact? And the table that shows it."""

import math
from collections.abc import Iterator

from sideslipd.check.recording import Recording, Stream
from sideslipd.check.report import Report, Verdict
from sideslipd.config.units import QUANTITIES, Quantity
from sideslipd.records import Fault, Sensor
from sideslipd.terminal import words

SLOW_RATE = 19.0  # Hz
TOO_SLOW_RATE = 4.5
BAD_SHARE = 0.05  # of the samples, or of the drive
LONG_FAULT = 1.0  # s

CAUSES = {
    Fault.SILENT: "Look for frames lost on the bus or by the logger, or raise its `timeout`.",
    Fault.NOT_AVAILABLE: "Check its `valid_when`, and that this car has the sensor.",
    Fault.CHECKSUM: "Check the checksum's `kind` under `messages:`.",
    Fault.COUNTER: "Check the `counter` under `messages:`.",
    Fault.MALFORMED: "The frames do not match the DBC: check that it is this car's, and `bus.fd`.",
    Fault.SATURATED: "Check the signal's length and sign in the DBC.",
    Fault.IMPLAUSIBLE: "Check its unit and gain.",
    Fault.SPIKE: "Check the signal's sign, length and byte order in the DBC.",
    Fault.FROZEN: "Check that this car fills in the signal.",
    Fault.INCONSISTENT: "The other sensors contradict it: check that it is the right signal.",
    Fault.INVERTED: "Change the sign of its `gain`.",
    Fault.MISALIGNED: "The IMU is turned, or its axes are swapped: turns and a firm stop show how.",
    Fault.WRONG_SCALE: "Check its unit and gain.",
}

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


def check_streams(recording: Recording, report: Report) -> None:
    """Run it after the fits, which explain some of what the daemon would trip over."""
    for sensor, stream in recording.streams.items():
        _check_stream(sensor, stream, report)
    explained = {sensor for sensor in recording.streams if report.has_fault(sensor)}
    has_cause = report.having(Verdict.FAULT)  # One wrong signal makes the monitors flag others too.
    for (sensor, fault), history in recording.faults.items():
        if sensor in explained or (has_cause and fault >= Fault.IMPLAUSIBLE):
            continue
        is_lasting = history.seconds > max(BAD_SHARE * recording.duration, LONG_FAULT)
        is_severe = is_lasting or (fault >= Fault.FROZEN and history.longest > LONG_FAULT)
        report.add(
            Verdict.FAULT if is_severe else Verdict.ADVICE,
            sensor.key,
            words(fault.name),
            f"the daemon would report '{words(fault.name)}' for {history.seconds:.1f} s in all, "
            f"first at {history.first:.1f} s. {CAUSES[fault] if is_severe else ''}".rstrip(),
        )


def _check_stream(sensor: Sensor, stream: Stream, report: Report) -> None:
    good, bad = len(stream.times), stream.rejected.total()
    verdict = Verdict.FAULT
    if bad > BAD_SHARE * (good + bad):
        fault, count = stream.rejected.most_common(1)[0]
        problem = (
            f"{count / (good + bad):.0%} of its samples are rejected: {words(fault.name)}. {CAUSES[fault]}"
        )
    elif good <= 2:
        problem = "no samples, or almost none. Check its signal, and the channel."
    elif sensor is not Sensor.REVERSE and (rate := 1 / stream.period()) < SLOW_RATE:
        problem = f"comes at only {rate:.3g} Hz. Look for a signal of 50 Hz or more."
        verdict = Verdict.ADVICE if rate > TOO_SLOW_RATE else Verdict.FAULT
    else:
        return
    report.add(verdict, sensor.key, "stream", problem)


def stream_lines(recording: Recording) -> Iterator[str]:
    yield ROW.format("sensor", "rate", "gaps", "longest", "bad", "least", "most", "noise", "").rstrip()
    for sensor, stream in recording.streams.items():
        yield _row(sensor, stream).rstrip()


def _row(sensor: Sensor, stream: Stream) -> str:
    bad = stream.rejected.total()
    if len(stream.times) <= 2:
        return ROW.format(sensor.key, "-", "-", "-", bad, "-", "-", "-", "")
    unit, factor = SHOWN[QUANTITIES[sensor]] if sensor in QUANTITIES else ("", 1.0)
    gaps = stream.gaps()
    longest = f"{gaps.max() * 1000:.0f} ms" if len(gaps) else "-"
    least, most = (f"{factor * end(stream.values):.2f}" for end in (min, max))
    rate, noise = f"{1 / stream.period():.1f} Hz", f"{factor * stream.noise():.3f}"
    return ROW.format(sensor.key, rate, len(gaps), longest, bad, least, most, noise, unit)
