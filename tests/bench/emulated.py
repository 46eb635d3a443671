"""The installed service on vcan under systemd, in the guest whose time is counted in instructions."""

import contextlib
import io
import tempfile
from pathlib import Path

from sideslipd.records import MICROS, Frame
from tests.bench import kicks
from tests.service.slalom import IMU, named
from tests.system import box
from tests.system.traffic import write_config, write_log

SECONDS = 15
SETTLING = 2  # s that are not measured
OTHER_FRAMES = 2300  # each second, beside the sensors' 300

SCRIPT = f"""
    cp car.yaml /etc/sideslipd/
    systemctl restart sideslipd
    sleep 1; capture; play drive.log
    threads=/proc/$(property MainPID)/task
    sleep {SETTLING}; mark first; cat $threads/*/schedstat >/share/first
    sleep {SECONDS}; mark last; cat $threads/*/schedstat >/share/last
    wait $player
"""


def installed_service(_):
    length = SETTLING + SECONDS + 1
    drive = list(kicks.straight_drive(length))
    others = [
        Frame(number * MICROS // OTHER_FRAMES, "can0", 0x100 + number % 200, bytes(8))
        for number in range(length * OTHER_FRAMES)
    ]
    outcome, busy = _play(sorted(drive + others))
    first, last = outcome.marks["first"], outcome.marks["last"]
    sent = outcome.capture.sent("vcan0")

    cpu = 100 * busy / (last - first)
    yield "CPU of `run` at 2,600 frames/s", f"{cpu:.1f} %", "", "", None

    heard = outcome.capture.frames
    assert sum(frame.can_id == IMU for frame in heard) == len(drive) / 3, "the capture lost frames"
    shown = [frame.time for frame in named(sent, "SLIP", first) if frame.signals["yaw_rate"] > kicks.SHOWN]
    kicked = [time for frame in kicks.first_frames(heard) if first < (time := frame.time / MICROS) < last]
    yield kicks.row([1000 * (next(left for left in shown if left > time) - time) for time in kicked])

    reports = [frame.signals for frame in named(sent, "SERVICE", first, last)]
    step, late = (1000 * max(report[name] for report in reports) for name in ("step_time", "lateness"))
    overruns = reports[-1]["overruns"] - reports[0]["overruns"]
    ours = f"{step:.2f} ms, {late:.1f} ms, {overruns}"
    yield (
        "Longest step, worst lateness and overruns, as it reports them",
        ours,
        "",
        "no overrun",
        not overruns,
    )


def _play(frames):
    """Returns the outcome, and the service's seconds on the CPU between the two marks."""
    image = box.build_image()
    with (
        tempfile.TemporaryDirectory() as installing,
        tempfile.TemporaryDirectory() as running,
        contextlib.redirect_stdout(io.StringIO()),  # the guest's journal
    ):
        guest = box.boot_timed(image, box.install(image, Path(installing)), Path(running))
        try:
            write_config(guest, "car.yaml")
            write_log(guest, "drive.log", frames)
            outcome = guest.run(SCRIPT)
        finally:
            guest.kill()
        first, last = (
            sum(int(line.split()[0]) for line in (guest.share / name).read_text().splitlines())
            for name in ("first", "last")
        )
    return outcome, (last - first) / 1e9
