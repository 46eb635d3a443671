"""Tests of each sensor by itself: does it come, often enough and intact?"""

from sideslipd.check.findings import Report
from sideslipd.check.recording import Recording, Track
from sideslipd.check.verdicts import Verdict
from sideslipd.records import Fault, Sensor

SLOW_RATE = 19.0  # Hz
TOO_SLOW_RATE = 4.5
BAD_SHARE = 0.05  # of the samples, or of the drive
LONG_EPISODE = 1.0  # s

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
    Fault.MISALIGNED: "The unit is turned, or its axes are swapped: turns and a firm stop show how.",
    Fault.WRONG_SCALE: "Check its unit and gain.",
}


def check_streams(recording: Recording, report: Report) -> None:
    """Run it after the physics, which explains some of what the daemon would trip over."""
    explained = {sensor for sensor, track in recording.tracks.items() if _check_track(sensor, track, report)}
    explained |= {sensor for sensor in recording.tracks if report.blames(sensor)}
    has_cause = report.having(Verdict.FAULT)  # One wrong signal makes the daemon doubt others too.
    for (sensor, fault), episode in recording.episodes.items():
        if sensor in explained or (has_cause and fault >= Fault.IMPLAUSIBLE):
            continue
        is_lasting = episode.seconds > max(BAD_SHARE * recording.duration, LONG_EPISODE)
        is_grave = is_lasting or (fault >= Fault.FROZEN and episode.longest > LONG_EPISODE)
        report.add(
            Verdict.FAULT if is_grave else Verdict.ADVICE,
            sensor.key,
            _name(fault),
            f"the daemon would report '{_name(fault)}' for {episode.seconds:.1f} s in all, "
            f"first at {episode.first:.1f} s. {CAUSES[fault] if is_grave else ''}".rstrip(),
        )


def _check_track(sensor: Sensor, track: Track, report: Report) -> bool:
    """True if it has a fault."""
    good, bad = len(track.times), track.rejected.total()
    if bad > BAD_SHARE * (good + bad):
        fault, count = track.rejected.most_common(1)[0]
        problem = f"{count / (good + bad):.0%} of its samples are rejected: {_name(fault)}. {CAUSES[fault]}"
    elif good <= 2:
        problem = "no samples, or almost none. Check its signal, and the channel."
    elif sensor is not Sensor.REVERSE and (rate := 1 / track.period()) < SLOW_RATE:
        problem = f"comes at only {rate:.3g} Hz. Look for a signal of 50 Hz or more."
        if rate > TOO_SLOW_RATE:
            report.add(Verdict.ADVICE, sensor.key, "stream", problem)
            return False
    else:
        return False
    report.add(Verdict.FAULT, sensor.key, "stream", problem)
    return True


def _name(fault: Fault) -> str:
    return fault.name.lower().replace("_", " ")
