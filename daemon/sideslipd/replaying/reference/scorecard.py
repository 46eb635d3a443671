"""Sets a replay's estimates against an instrument's channels, tick by tick."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sideslipd.config.schema import REFERENCE_CHANNELS, Config
from sideslipd.errors import InputError
from sideslipd.records import MICROS, Estimate
from sideslipd.replaying.comparison import Array, Comparison, compare, resample
from sideslipd.replaying.driver import Tick
from sideslipd.replaying.reference.clock_offset import ClockOffset, SensorHistory, find_offset
from sideslipd.replaying.reference.instrument import Instrument
from sideslipd.replaying.reference.lever_arm import FROM_ESTIMATE, at_centre_of_gravity, estimated_inputs
from sideslipd.replaying.reference.measures import ANGLE, LEAST_SPEED, SLIP_ANGLES, SPEED, measure_of
from sideslipd.replaying.summary import labelled
from sideslipd.terminal import printable

# What a reference is multiplied by to undo a usual mistake, the measure that it applies to, and what to say.
MISTAKES = (
    (-1, None, "seems to have the other sign. Negate its `gain` under `reference:`."),
    (1 / ANGLE.factor, ANGLE, "seems to be in degrees. Give it `unit: deg` under `reference:`."),
    (1 / SPEED.factor, SPEED, "seems to be in km/h. Give it `unit: km/h` under `reference:`."),
)
ROW = "{:10} {:5} {:>8} {:>8} {:>7} {:>9} {:>9} {:>10} {:>10}"


@dataclass(frozen=True, slots=True)
class Scorecard:
    """The arrays have a value for each tick, or NaN."""

    heading: list[str]
    time: Array  # s
    estimate: Mapping[str, Array]
    reference: Mapping[str, Array]
    hides_lag: bool = False  # The clock offset was fitted to the estimates.

    def lines(self, start: int) -> list[str]:
        """Times count from `start`."""
        rows = [ROW.format("", "unit", "RMSE", "bias", "lag", "worst", "at", "available", "within 2σ")]
        hints = []
        for name, reference in self.reference.items():
            estimate, std = self.estimate[name], self.estimate["sideslip_std"] if name == "sideslip" else None
            if metrics := compare(self.time - start / MICROS, estimate, reference, std):
                rows.append(_row(name, replace(metrics, lag=None) if self.hides_lag else metrics))
                hints += [f"the reference's {name} {hint}" for hint in _mistakes(name, estimate, reference)]
            else:
                lack = "no usable reference" if np.isfinite(estimate).any() else "no estimate"
                rows.append(f"{name:10} {lack} in this drive")
        return labelled("Reference", [*self.heading, *rows, *hints])


class Scorer:
    def __init__(self, instrument: Instrument, config: Config) -> None:
        self.sensors = SensorHistory(config)
        self._instrument = instrument
        names = {*instrument.channels, *FROM_ESTIMATE, "sideslip", "sideslip_std"}
        self._columns = {name: array("d") for name in names if hasattr(Estimate, name)}
        self._times = array("q")

    def watch(self, ticks: Iterable[Tick]) -> Iterator[Tick]:
        """Passes the ticks on, taking note of each."""
        for time, estimate in ticks:
            self._times.append(time)
            for name, column in self._columns.items():
                value = getattr(estimate, name)
                column.append(math.nan if value is None else value)
            yield time, estimate

    def scorecard(self) -> Scorecard:
        instrument, time = self._instrument, np.array(self._times) / MICROS
        estimate = {name: np.frombuffer(column) for name, column in self._columns.items()}
        offset = ClockOffset(0, "")
        if not instrument.on_log_clock:
            estimates = {name: (time, values) for name, values in estimate.items()}
            offset = find_offset(instrument.channels, self.sensors.signals(), estimates)
        measured = {
            name: resample(time - offset.seconds, *series) for name, series in instrument.channels.items()
        }
        if not any(np.isfinite(values).any() for values in measured.values()):
            raise _nothing_in_common(instrument, time, offset)
        estimated = {name: _without_holes(time, estimate[name]) for name in FROM_ESTIMATE}
        moved = at_centre_of_gravity(measured, instrument.position, estimated)
        speed = moved.get("vx", estimated["vx"])
        slow = np.where(np.isfinite(speed), speed, estimated["vx"]) <= LEAST_SPEED
        for name in moved.keys() & SLIP_ANGLES:
            moved[name] = np.where(slow, np.nan, moved[name])

        reference = {name: moved[name] for name in REFERENCE_CHANNELS if name in moved}
        return Scorecard(list(_heading(instrument, offset)), time, estimate, reference, offset.hides_lag)


def _heading(instrument: Instrument, offset: ClockOffset) -> Iterator[str]:
    yield printable(instrument.name)
    if offset.report:
        yield offset.report
    if any(instrument.position) and instrument.channels.keys() & {"speed", "vx", "vy", "sideslip"}:
        place = ", ".join(f"{coordinate:g}" for coordinate in instrument.position)
        estimated = estimated_inputs(instrument.channels, instrument.position)
        with_what = f", with the estimated {', '.join(estimated)}" if estimated else ""
        yield f"moved from [{place}] m to the centre of gravity{with_what}"


def _without_holes(time: Array, values: Array) -> Array:
    known = np.isfinite(values)
    return np.interp(time, time[known], values[known]) if known.any() else np.zeros_like(values)


def _nothing_in_common(instrument: Instrument, time: Array, offset: ClockOffset) -> InputError:
    stamps = np.concatenate([stamps[np.isfinite(values)] for stamps, values in instrument.channels.values()])
    if not stamps.size:
        return InputError(f"{instrument.name} has no valid sample of the reference. Check any `valid_when:`.")
    remedy = offset.report or "bring it onto the log's clock with `time_offset:` under `reference:`."
    origin = (instrument.origin or 0) / MICROS
    fits = origin and stamps.min() + origin < time[-1] and time[0] < stamps.max() + origin
    return InputError(
        f"the reference in {instrument.name} runs from {stamps.min():.2f} to {stamps.max():.2f} s, and the "
        f"replay from {time[0]:.2f} to {time[-1]:.2f} s, with no sample in common; {remedy}"
        + (f" By the file's own date, that is {origin:.3f}." if fits else "")
    )


def _row(name: str, metrics: Comparison) -> str:
    unit, factor, decimals, _ = measure_of(name)
    return ROW.format(
        name,
        unit,
        f"{metrics.rmse * factor:.{decimals}f}",
        f"{metrics.bias * factor:+z.{decimals}f}",
        "--" if metrics.lag is None else f"{metrics.lag * 1000:+z.0f} ms",
        f"{metrics.worst * factor:+z.{decimals}f}",
        f"{metrics.worst_time:z.2f} s",
        f"{metrics.availability:.1%}",
        "" if metrics.within is None else f"{metrics.within:.1%}",
    ).rstrip()


def _mistakes(name: str, estimate: Array, reference: Array) -> Iterator[str]:
    """Those whose undoing would remove most of the error, and leave the two alike."""
    both = np.isfinite(estimate) & np.isfinite(reference)
    estimate, reference = estimate[both], reference[both]
    bar = min(np.linalg.norm(estimate - reference) / 3, np.linalg.norm(estimate) / 2)
    for factor, measure, hint in MISTAKES:
        if measure in (None, measure_of(name)) and np.linalg.norm(estimate - factor * reference) < bar:
            yield hint
