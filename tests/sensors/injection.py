"""Spoils a stretch of a simulated drive's frames, and runs them through the decoder and the pipeline."""

import functools
from dataclasses import dataclass

import cantools
from crccheck.crc import Crc8SaeJ1850

from sideslipd.bus.decode import Decoder
from sideslipd.config.load import load_config
from sideslipd.pipeline import Pipeline
from sideslipd.recordings import read_frames
from sideslipd.records import MICROS, STEP, STEP_MICROS
from tests.reference import DRIVES

DBC = cantools.database.load_file(DRIVES / "sim_sensors.dbc")
EPOCH = 1_700_000_000 * MICROS  # of every simulated drive


@dataclass(frozen=True)
class Scene:
    """Seconds of a drive: where the run starts, where the fault begins and ends, and where the run stops."""

    drive: str
    start: float
    onset: float
    end: float
    stop: float
    calm: float = 0.0  # until then, the car turns too hard to show that its tires grip

    def run(self, message=None, spoil=None):
        """The estimates by time. `spoil(frame)` gives the frames that take the place of that message's."""
        config = load_config(DRIVES / self.drive / "car.yaml")
        decoder = Decoder(config)
        pipeline = Pipeline(config, decoder.sensors)
        can_id = message and DBC.get_message_by_name(message).frame_id
        tick, estimates = round(self.start / STEP), {}
        for frame in _frames(self.drive):
            seconds = (frame.time - EPOCH) / MICROS
            if not self.start <= seconds < self.stop:
                continue
            while EPOCH + tick * STEP_MICROS < frame.time:
                estimates[round(tick * STEP, 2)] = pipeline.step(EPOCH + tick * STEP_MICROS)
                tick += 1
            is_spoilt = frame.can_id == can_id and self.onset <= seconds < self.end
            for each in spoil(frame) if is_spoilt else [frame]:
                pipeline.feed(each.time, decoder.decode(each))
        return estimates

    @functools.cache  # noqa: B019 (a scene is a constant)
    def clean(self):
        return self.run()


@functools.cache
def _frames(drive):
    return list(read_frames(DRIVES / drive / "drive.log.gz"))


def with_checksum(data):
    return data[:7] + bytes([Crc8SaeJ1850.calc(data[:7])])


def silence(_):
    return []


def rewrite(**changes):
    """Passes each named signal through its function, and keeps the checksum right."""

    def spoil(frame):
        message = DBC.get_message_by_frame_id(frame.can_id)
        values = message.decode(frame.data, decode_choices=False)
        values.update({name: change(values[name]) for name, change in changes.items()})
        data = message.encode(values, strict=False)
        if "Checksum" in values:
            data = with_checksum(data)
        return [frame._replace(data=data)]

    return spoil


def freeze(*names):
    def held():
        first = []

        def hold(value):
            first[:] = first or [value]
            return first[0]

        return hold

    return rewrite(**{name: held() for name in names})


def every(count, spoil):
    """Spoils only the first of each `count` frames."""
    seen = []

    def sometimes(frame):
        seen.append(frame)
        return spoil(frame) if len(seen) % count == 1 else [frame]

    return sometimes


def corrupt(frame):
    return [frame._replace(data=bytes([frame.data[0] ^ 0x40]) + frame.data[1:])]
