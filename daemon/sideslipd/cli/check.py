"""`sideslipd check`: validates a config, tests its sensors on a log or on the live bus, and corrects it."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from sideslipd.bus.decode import Decoder
from sideslipd.bus.encode import check_output, refuse_id_clash
from sideslipd.bus.link.link import listen
from sideslipd.check.editing.changes import Changes, Mappings, bus_mappings, changes_of, config_lines
from sideslipd.check.editing.writing import require_writable, write_changes
from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.sequence import run_fits
from sideslipd.check.force_scale import check_force_scale
from sideslipd.check.recording import LONGEST_DRIVE, Recording
from sideslipd.check.report import Report, Verdict, finding_lines, summary_lines
from sideslipd.check.streams import check_streams, stream_lines
from sideslipd.config.load import load_config
from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.recordings import open_source
from sideslipd.service.setup import Setup, build_setup
from sideslipd.terminal import printable, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, metavar="FILE", help="the car's config")
    drive = parser.add_mutually_exclusive_group()
    drive.add_argument("log", type=Path, nargs="?", metavar="LOG", help="a CAN log or a decoded table")
    drive.add_argument(
        "--live", type=float, metavar="SECONDS", help="listen to the bus instead; sends nothing"
    )
    parser.add_argument(
        "--write", action="store_true", help="correct the config, and keep a copy of the old one"
    )


def execute(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config)
    check_output(config)
    if arguments.write:
        require_writable(config.path)
    if arguments.log:
        report, mappings = _check_log(arguments.log, config)
    elif arguments.live is not None:
        report, mappings = _check_live(arguments.live, config)
    else:
        report, mappings = _check_config(config), {}

    if changes := changes_of(report, config, mappings):
        _offer(changes, config, mappings, arguments.write)
    elif arguments.write:
        _print([f"Nothing to write: {config.path} is unchanged."])
    return 1 if report.having(Verdict.FAULT) else 0


def _check_config(config: Config) -> Report:
    if config.bus.dbc:
        # A config for logs names no channel, and `run --channel` takes it too.
        setup = _build_setup(config, config.bus.channel or "can0", listen_only=False)
        sensors = ", ".join(sensor.key for sensor in sorted(setup.decoder.sensors))
        _print([f"{config.path} is valid, with {sensors}."])
        if not config.bus.channel and not all(sensor.channel for sensor in config.sensors.values()):
            _print(["It names no bus.channel, so `run` needs --channel."])
    else:
        _print(
            [f"{config.path} is valid for decoded tables. CAN logs and `run` also need bus.dbc and sensors."]
        )
    report = Report()
    check_force_scale(config, report)
    _print([*finding_lines(report), "Signs and scales are not tested yet: give a log, or --live SECONDS."])
    return report


def _check_log(path: Path, config: Config) -> tuple[Report, Mappings]:
    source = open_source(path, config)
    if not source.columns:
        decoder = Decoder(config)
        refuse_id_clash(config, decoder.dbc_ids)
        for note in decoder.notes:
            warn(note)
    recording = Recording(source, source.sensors, config)
    for warning in source.log.warnings:
        warn(warning)
    if recording.is_cut:
        warn(f"{path}: only the first {LONGEST_DRIVE // 60} minutes are checked")
    return _check_drive(recording, config), source.columns or bus_mappings(config)


def _check_live(seconds: float, config: Config) -> tuple[Report, Mappings]:
    if not 1 <= seconds <= LONGEST_DRIVE:
        raise InputError(f"--live {seconds:g} is out of range. Give 1 to {LONGEST_DRIVE} seconds.")
    setup = _build_setup(config, None, listen_only=True)
    decoder = setup.decoder
    warn(f"listening for {seconds:g} s. Drive forwards, with turns each way and a firm stop.")
    events = ((frame.time, decoder.decode(frame)) for frame in listen(setup.driver, setup.inputs, seconds))
    return _check_drive(Recording(events, decoder.sensors, config), config), bus_mappings(config)


def _build_setup(config: Config, channel: str | None, listen_only: bool) -> Setup:
    setup = build_setup(config, channel, listen_only)
    for note in (*setup.decoder.notes, *setup.driver.warnings):
        warn(note)
    return setup


def _check_drive(recording: Recording, config: Config) -> Report:
    drive = Drive(recording.resample(config), config)
    report = drive.report
    run_fits(drive)
    check_streams(recording, report)
    check_force_scale(config, report)
    _print(
        [*stream_lines(recording), "", *finding_lines(report), "", *summary_lines(report, recording.duration)]
    )
    return report


def _offer(changes: Changes, config: Config, mappings: Mappings, write: bool) -> None:
    lines = config_lines(changes)
    in_use = {sensor: mapping for sensor, (mapping, _) in mappings.items()}
    if mappings and config.bus.dbc and in_use != config.sensors:
        _print(
            [f"{config.path} maps CAN signals. These lines are for a config of the table's own:", "", *lines]
        )
        if write:
            raise InputError(
                f"--write leaves {config.path} unchanged, since a table says nothing of the bus."
            )
    elif write:
        _print(["The corrections:", "", *lines, ""])
        copy = write_changes(config, changes)
        _print(
            [f"They are now in {config.path}. The old file is {copy}.", "Check again to see what remains."]
        )
    else:
        how = f"put these lines in {config.path}, in place of any with the same keys, and check again:"
        _print([f"Add --write, or {how}", "", *lines])


def _print(lines: Iterable[str]) -> None:
    print(*map(printable, lines), sep="\n")
