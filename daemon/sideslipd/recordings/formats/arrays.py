"""A table in memory: a mapping of column names to arrays, such as a DataFrame. NaN is no sample."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sideslipd.errors import InputError
from sideslipd.recordings import time_column
from sideslipd.recordings.table import Arrays, Row, Table, unit_in_name

NAME = "the drive"
MISSING = ("", "nan", "None", "<NA>", "NaT")  # as Python, numpy and pandas print it
PREVIEW_ROWS = 200


class ArrayTable(Table):
    def __init__(self, arrays: Arrays) -> None:
        self._arrays = {str(key): arrays[key] for key in arrays.keys()}  # noqa: SIM118
        index = getattr(arrays, "index", None)  # A DataFrame often keeps its time there.
        if index is not None and time_column.find_time_column(list(self._arrays)) is None:
            is_dated = getattr(index.dtype, "kind", "") in ("m", "M")
            self._arrays.setdefault("time" if is_dated else str(index.name or "index"), index)
        names = list(self._arrays)
        super().__init__(NAME, names, map(unit_in_name, names))
        if (column := time_column.find_time_column(names)) is None:
            raise InputError(
                f"{NAME} needs a column called {time_column.USUAL_NAMES}. It has: {', '.join(names)}."
            )
        self._times = self._read_times(column)
        if not self._times:
            raise InputError(f"{NAME} has no rows.")

    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        values = np.empty((len(self._times), len(columns)))
        for place, column in enumerate(columns):
            if len(numbers := self._numbers(column)) != len(self._times):
                raise InputError(
                    f"{NAME}: {self.names[column]} has {len(numbers):,} values for {len(values):,} times. "
                    "Give every column one length, with NaN where it has no sample."
                )
            values[:, place] = numbers
        for number, (time, cells) in enumerate(zip(self._times, values, strict=True)):
            if time is None:
                self.warnings.add("a row with no time is skipped", f"row {number}")
            else:
                yield time, [cell if cell == cell else None for cell in cells.tolist()]

    def _array(self, column: int) -> NDArray[Any]:
        values = self._arrays[self.names[column]]
        try:
            array = np.asarray(values)
        except ValueError:  # ragged
            array = np.empty(())
        if array.ndim != 1:
            raise InputError(f"{NAME}: {self.names[column]} is not one column. Give a value for each row.")
        return np.where(np.ma.getmaskarray(values), None, array) if np.ma.is_masked(values) else array  # type: ignore[call-overload]

    def _numbers(self, column: int) -> NDArray[np.float64]:
        array = self._array(column)
        if array.dtype.kind in "biuf":
            return array.astype(float)
        try:
            return np.array([np.nan if str(cell) in MISSING else float(cell) for cell in array])
        except (TypeError, ValueError) as error:
            raise InputError(f"{NAME}: {self.names[column]} must hold numbers: {error}.") from None

    def _read_times(self, column: int) -> list[int | None]:
        array = self._array(column)
        if array.dtype.kind in "mM":  # numpy's durations and dates
            micros = array.astype(f"{array.dtype.kind}8[us]").astype(np.int64)
            return [
                None if missing else int(time) for time, missing in zip(micros, np.isnat(array), strict=True)
            ]
        if clock := time_column.text_time_parser([str(cell) for cell in array[:PREVIEW_ROWS]]):
            try:
                return [None if str(cell) in MISSING else clock(str(cell)) for cell in array]
            except ValueError as error:
                raise InputError(f"{NAME}: {self.names[column]} cannot be read as a time: {error}.") from None
        times = self._numbers(column).tolist()
        unit = time_column.micros_per_unit(
            self.names[column], self.units[column], times[:PREVIEW_ROWS], self.warnings
        )
        return [time_column.to_micros(time, unit) for time in times]
