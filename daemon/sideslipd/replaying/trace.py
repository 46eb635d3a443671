"""Keeps what a plot needs of a drive, in bounded memory.

Ticks are gathered into bins that keep each value's least and greatest, so no peak is lost. When the bins run
out, adjacent ones are merged.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter

import numpy as np

from sideslipd.records import STEP, WHEELS, Estimate, Fault, RolloverLevel, Sensor, Status
from sideslipd.replaying.comparison import Array

BINS = 8192  # even, and several to a pixel
FIELDS = (
    *("sideslip", "sideslip_std", "vx", "ltr", "slip_front", "slip_rear", "fy_front", "fy_rear", "fx_total"),
    *(f"{force}_{wheel}" for force in ("fx", "fy", "fz") for wheel in WHEELS),
    *("friction", "friction_shown", "stiffness_front", "stiffness_rear"),
)

State = Status | RolloverLevel | tuple[Sensor, Fault]


class Trace:
    """Times are seconds from the first tick. A gap that the replay left out is closed up."""

    def __init__(self, appended: Mapping[str, float | None] = {}) -> None:
        """`appended` has further values to keep. They are read anew at each tick."""
        self.names, self._appended = (*FIELDS, *appended), appended
        self.first = self.last = 0  # the ticks' times, on the log's clock
        self._ticks = 0
        self._ticks_per_bin = 1
        self._low, self._high, self._first = np.full((3, BINS, len(self.names)), np.nan)
        # The enums' members are equal as numbers, so a state's type is part of its key.
        self._bins_in_state: defaultdict[tuple[type, State], set[int]] = defaultdict(set)

    @property
    def duration(self) -> float:
        return self._ticks * STEP

    def watch(self, ticks: Iterable[tuple[int, Estimate]]) -> Iterator[tuple[int, Estimate]]:
        """Passes the ticks on, taking note of each."""
        read_fields = attrgetter(*FIELDS)
        for time, estimate in ticks:
            if not self._ticks:
                self.first = time
            self.last = time
            if self._ticks == BINS * self._ticks_per_bin:
                self._merge()
            index, within = divmod(self._ticks, self._ticks_per_bin)
            self._ticks += 1
            values = np.array((*read_fields(estimate), *self._appended.values()), float)  # None becomes NaN
            np.fmin(self._low[index], values, out=self._low[index])
            np.fmax(self._high[index], values, out=self._high[index])
            if not within:
                self._first[index] = values
            level = estimate.rollover_level or RolloverLevel.NONE
            states: list[State] = [estimate.status, level, *estimate.faults]
            for state in states:
                self._bins_in_state[type(state), state].add(index)
            yield time, estimate

    def curve(self, name: str) -> tuple[Array, Array]:
        """A line through each bin's least and greatest value."""
        column = self.names.index(name)
        return self._times().repeat(2), np.column_stack((self._low[:, column], self._high[:, column])).ravel()

    def band(self, name: str, deviations: float) -> tuple[Array, Array, Array]:
        """The times, and the value less and plus so many of its standard deviations."""
        column, spread = self.names.index(name), deviations * self._high[:, self.names.index(f"{name}_std")]
        return self._times(), self._low[:, column] - spread, self._high[:, column] + spread

    def samples(self, *names: str) -> list[Array]:
        """Values that belong together: those of each bin's first tick."""
        return [self._first[:, self.names.index(name)] for name in names]

    def spans(self, state: State) -> list[tuple[float, float]]:
        """The start and the length of each stretch in this state."""
        bins = self._bins_in_state[type(state), state]
        starts = sorted(index for index in bins if index - 1 not in bins)
        ends = sorted(index + 1 for index in bins if index + 1 not in bins)
        width = self._ticks_per_bin * STEP
        return [(start * width, (end - start) * width) for start, end in zip(starts, ends, strict=True)]

    def _times(self) -> Array:
        return np.arange(BINS, dtype=float) * self._ticks_per_bin * STEP

    def _merge(self) -> None:
        self._ticks_per_bin *= 2
        for array, merged in (
            (self._low, np.fmin(self._low[::2], self._low[1::2])),
            (self._high, np.fmax(self._high[::2], self._high[1::2])),
            (self._first, self._first[::2].copy()),
        ):
            array[: BINS // 2], array[BINS // 2 :] = merged, np.nan
        for key, bins in self._bins_in_state.items():
            self._bins_in_state[key] = {index // 2 for index in bins}
