"""The filter's inner values at each tick of a replay, for the table, the plot and the summary."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sideslipd.config.schema import Config
from sideslipd.observers.motion.fused.diagnostics import COLUMNS, MEASUREMENTS
from sideslipd.pipeline import Pipeline
from sideslipd.replaying.driver import Tick
from sideslipd.replaying.summary import labelled

# Each innovation's unit for a reader, and the factor to it from SI.
UNITS = {"accel_y": ("m/s²", 1.0), "yaw_rate": ("deg/s", math.degrees(1)), "speed": ("m/s", 1.0)}


@dataclass(slots=True)
class _Statistics:
    samples: int = 0
    total: float = 0.0
    squares: float = 0.0
    outliers: int = 0
    worst_ratio: float = 0.0

    def add(self, innovation: float, test_ratio: float) -> None:
        self.samples += 1
        self.total += innovation
        self.squares += innovation**2
        self.outliers += test_ratio > 1
        self.worst_ratio = max(self.worst_ratio, test_ratio)

    def describe(self, unit: str, factor: float) -> str:
        if not self.samples:
            return "never used"
        mean, rms = self.total / self.samples * factor, math.sqrt(self.squares / self.samples) * factor
        return (
            f"innovation mean {mean:+z.3f}, RMS {rms:.3f} {unit}; "
            f"test ratio up to {self.worst_ratio:.2f}, over 1 in {self.outliers} of {self.samples} samples"
        )


class Diagnostics:
    """`row` holds the values of the tick that `watch` last passed on. Only `fused` has any."""

    def __init__(self, pipeline: Pipeline, config: Config) -> None:
        if config.observers.sideslip != "fused":
            raise config.error(
                "observers.sideslip",
                f"`{config.observers.sideslip}` has no diagnostics. Choose `fused`, or replay without them.",
            )
        self._pipeline = pipeline
        self._statistics = {name: _Statistics() for name in MEASUREMENTS}
        self.row: dict[str, float | None] = dict.fromkeys(COLUMNS)

    def watch(self, ticks: Iterable[Tick]) -> Iterator[Tick]:
        for tick in ticks:
            values = self._pipeline.diagnostics()
            self.row.update((name, values.get(name)) for name in COLUMNS)
            for name, statistics in self._statistics.items():
                if (innovation := values.get(f"{name}_innovation")) is not None:
                    statistics.add(innovation, values[f"{name}_test_ratio"])
            yield tick

    def lines(self) -> list[str]:
        lines = (f"{name}: {each.describe(*UNITS[name])}" for name, each in self._statistics.items())
        return labelled("Filter", lines)
