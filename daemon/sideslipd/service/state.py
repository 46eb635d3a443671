"""The file that carries learned values over a restart. docs/deployment.md shows its format."""

import hashlib
import itertools
import json
import logging
import os
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path

from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.learned import LEARNED_RANGES, Learned
from sideslipd.service.journal import event
from sideslipd.service.worker import Worker

VERSION = 1
MAX_SIZE = 4096  # bytes; a sound file has about 500
FILE_NAME = "learned.json"


def car_fingerprint(config: Config) -> str:
    """A digest of what learned values depend on: the car's main parameters, and how each sensor is scaled.

    It is part of the file's format. It takes no derived default, so that a release may change one.
    """
    car = config.vehicle
    parameters = (
        car.mass,
        car.wheelbase,
        car.cg_to_front_axle,
        car.cg_height,
        car.track_front,
        car.track_rear,
    )
    parts: list[object] = [*parameters, car.steering_ratio or 0, config.given_wheel_radius or 0]
    if car.imu_yaw:  # It turns the biases. Left out at 0, so that older files still fit.
        parts.append(car.imu_yaw)
    parts += itertools.chain(*car.steering_ratio_curve)
    for sensor, source in sorted(config.sensors.items()):
        parts += [sensor.key, source.gain, source.offset, source.unit or "", *sorted(source.negative_when)]
        for term in source.terms:
            parts += [term.signal, term.gain]
    text = " ".join(part if isinstance(part, str) else f"{part:.9g}" for part in parts)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def format_state(learned: Learned, config: Config) -> bytes:
    document = {"version": VERSION, "car": car_fingerprint(config), "learned": asdict(learned)}
    return json.dumps(document, indent=2).encode() + b"\n"


def read_state(path: Path, config: Config) -> Learned:
    """Raises InputError unless the file is sound and belongs to this config."""
    try:
        with path.open("rb") as file:
            document = json.loads(file.read(MAX_SIZE))
        version = document["version"]
        if version != VERSION:
            raise InputError(f"{path}: has format {version!r}, and this release reads format {VERSION}")
        car, values = document["car"], dict(document["learned"])
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: is damaged, or is no sideslipd state file") from error
    if car != car_fingerprint(config):
        raise InputError(f"{path}: was learned with another car or other sensors than {config.path} names")

    # A name that we do not know is a later release's, and does no harm.
    known = {name: values[name] for name in LEARNED_RANGES if values.get(name) is not None}
    for name, value in known.items():
        low, high = LEARNED_RANGES[name]
        if type(value) not in (int, float) or not low <= value <= high:
            raise InputError(f"{path}: is damaged: {name} is {value!r}, outside {low:g} to {high:g}")
    return Learned(**known)


def write_atomically(path: Path, content: bytes) -> None:
    """Whenever the power fails, the file is either the old one or the new one."""
    draft = path.with_name(f"{path.name}.new")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


class StateStore:
    """Keeps the learned values for a running service, which no trouble with the file may stop."""

    def __init__(self, config: Config, worker: Worker) -> None:
        self._config = config
        self._worker = worker
        self._stored = Learned()
        folder = os.environ.get("STATE_DIRECTORY")  # systemd's
        self.path = config.state_path or (Path(folder, FILE_NAME) if folder else None)

    def load(self) -> Learned | None:
        if self.path is None or not os.path.exists(self.path):
            return None
        if not self.path.is_file():
            event("state", f"{self.path}: is not a file, so nothing learned will be kept", logging.ERROR)
            self.path = None
            return None
        try:
            self._stored = read_state(self.path, self._config)
        except InputError as error:
            event("state", f"{error}. Learning afresh; {_set_aside(self.path)}", logging.WARNING)
            return None
        event("state", f"took the learned values from {self.path}")
        return self._stored

    def save(self, learned: Learned) -> None:
        """Returns at once. Unchanged values are not written again, which spares the flash."""
        if self.path is not None and learned != self._stored:
            self._worker.submit(partial(self._write, self.path, learned))

    def _write(self, path: Path, learned: Learned) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, format_state(learned, self._config))
        except OSError as error:
            event("state", f"cannot save {path}: {error.strerror}. Will try again", logging.WARNING)
        else:
            self._stored = learned


def _set_aside(path: Path) -> str:
    names = (path.with_name(f"{path.name}.rejected-{number}") for number in itertools.count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    try:
        path.rename(aside)
    except OSError as error:
        return f"cannot set the file aside: {error.strerror}"
    return f"the file is set aside as {aside.name}"
