"""`sideslipd check`: validates a config, and tests its sensors on a log or on the live bus."""

import argparse
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from sideslipd.bus.encode import check_output, refuse_id_clash
from sideslipd.bus.python_can import import_can_without_mf4
from sideslipd.check.expectations import Drive
from sideslipd.check.findings import Report, Verdict
from sideslipd.check.mending import Mappings, bus_mappings, config_lines
from sideslipd.check.physics import check_physics
from sideslipd.check.recording import LONGEST_DRIVE, Recording, Track
from sideslipd.check.streams import check_streams
from sideslipd.config.load import load_config
from sideslipd.config.schema import Config
from sideslipd.config.units import QUANTITIES, Quantity
from sideslipd.errors import InputError
from sideslipd.recordings import open_source
from sideslipd.records import Sensor

if TYPE_CHECKING:
    from sideslipd.bus.decode import Decoder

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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, metavar="FILE", help="the car's config")
    drive = parser.add_mutually_exclusive_group()
    drive.add_argument("log", type=Path, nargs="?", metavar="LOG", help="a CAN log or a decoded table")
    drive.add_argument(
        "--live", type=float, metavar="SECONDS", help="listen to the bus instead; sends nothing"
    )


def execute(arguments: argparse.Namespace) -> int:
    import_can_without_mf4()  # before the imports below, which would bring in all of it
    config = load_config(arguments.config)
    check_output(config)
    if arguments.log:
        return _check_log(arguments.log, config)
    if arguments.live is not None:
        return _check_live(arguments.live, config)
    if not config.bus.dbc:
        print(f"{config.path} is valid for decoded tables. CAN logs and `run` also need bus.dbc and sensors.")
        return 0
    decoder = _open_decoder(config)
    print(f"{config.path} is valid, with {', '.join(sensor.key for sensor in sorted(decoder.sensors))}.")
    print("Signs and scales are not tested yet: give a log, or --live SECONDS.")
    return 0


def _check_log(path: Path, config: Config) -> int:
    source = open_source(path, config)
    if not source.columns:
        _open_decoder(config)
    recording = Recording(source, source.sensors, config)
    for warning in source.log.warnings:
        _warn(warning)
    if recording.is_cut:
        _warn(f"{path}: only the first {LONGEST_DRIVE // 60} minutes are checked")
    return _report(recording, config, source.columns or bus_mappings(config))


def _check_live(seconds: float, config: Config) -> int:
    from sideslipd.bus.link.link import listen

    if not 1 <= seconds <= LONGEST_DRIVE:
        raise InputError(f"--live {seconds:g} is out of range. Give 1 to {LONGEST_DRIVE} seconds.")
    decoder = _open_decoder(config)
    _warn(f"listening for {seconds:g} s. Drive forwards, with turns each way and a firm stop.")
    events = ((frame.time, decoder.decode(frame)) for frame in listen(config, decoder.filters, seconds))
    return _report(Recording(events, decoder.sensors, config), config, bus_mappings(config))


def _open_decoder(config: Config) -> "Decoder":
    """Raises whatever `run` would about the DBC."""
    from sideslipd.bus.decode import Decoder

    decoder = Decoder(config)
    refuse_id_clash(config, decoder.dbc_ids)
    for note in decoder.notes:
        _warn(note)
    return decoder


def _warn(text: str) -> None:
    print(f"sideslipd: {text}", file=sys.stderr)


def _report(recording: Recording, config: Config, mappings: Mappings) -> int:
    report = Report()
    check_physics(Drive(recording.resample(config), config, report))
    check_streams(recording, report)

    print(ROW.format("sensor", "rate", "gaps", "longest", "bad", "least", "most", "noise", "").rstrip())
    for sensor, track in recording.tracks.items():
        print(_row(sensor, track).rstrip())
    print()
    for finding in report.findings:
        print(f"{finding.verdict.value:<9} {finding.subject:<21} {finding.text}")

    faults, unjudged = report.count(Verdict.FAULT), report.count(Verdict.UNJUDGED)
    found = f"{faults or 'No'} fault{'' if faults == 1 else 's'} in {recording.duration:.0f} s of driving"
    print(f"\n{found}{', but this drive cannot judge everything' if unjudged else ''}.")
    if lines := config_lines(report, mappings):
        if config.bus.dbc and config.sensors != {sensor: pair[0] for sensor, pair in mappings.items()}:
            print(f"{config.path} maps CAN signals. These lines are for a config of the table's own:\n")
        else:
            print(f"Put these lines in {config.path}, in place of any with the same keys, and check again:\n")
        print(*lines, sep="\n")
    return 1 if faults else 0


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
