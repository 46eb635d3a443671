"""Writes a report's mends as config lines, each of which replaces the line with the same key."""

import math
from collections.abc import Mapping
from typing import Any

import yaml

from sideslipd.check.findings import Mend, Report
from sideslipd.config.schema import Config, SensorConfig
from sideslipd.records import Sensor

LONGEST_DELAY = 0.2  # s, that a config takes

Mappings = Mapping[Sensor, tuple[SensorConfig, float]]  # with the factor from the signal's unit to SI


def bus_mappings(config: Config) -> Mappings:
    from sideslipd.bus.mapping import Resolver  # slow to import, and a table needs none

    mappings = {}
    for formula in Resolver(config).formulas():
        mapping = config.sensors[formula.sensor]
        mappings[formula.sensor] = mapping, formula.terms[0][1] / mapping.gain / mapping.terms[0].gain
    return mappings


def config_lines(report: Report, mappings: Mappings) -> list[str]:
    lines = []
    if report.steering_ratio:
        lines += ["vehicle:", f"  steering_ratio: {report.steering_ratio:g}"]
    if report.mends:
        lines.append("sensors:")
    for sensor, mend in sorted(report.mends.items()):
        entry = _entry(*mappings[mend.swap or sensor], mend)
        text = yaml.safe_dump(
            entry, default_flow_style=True, sort_keys=False, width=math.inf, allow_unicode=True
        )
        lines.append(f"  {sensor.key}: {text.strip()}")
    return lines


def _entry(mapping: SensorConfig, to_si: float, mend: Mend) -> dict[str, Any]:
    terms = [
        term.signal if term.gain == 1 else {"signal": term.signal, "gain": _plain(term.gain)}
        for term in mapping.terms
    ]
    gain = _plain(mapping.gain * mend.gain, 5)
    entry = {
        "signal": terms[0] if len(terms) == 1 and mapping.terms[0].gain == 1 else terms,
        "gain": None if gain == 1 else gain,
        "offset": _plain(mapping.offset * mend.gain + _plain(mend.offset / to_si, 3), 7),
        "unit": mapping.unit,
        "negative_when": _conditions(mapping.negative_when),
        "valid_when": _conditions(mapping.valid_when),
        "timeout": mapping.timeout,
        "delay": _plain(min(mapping.delay + mend.delay, LONGEST_DELAY), 3),
        "channel": mapping.channel,
    }
    return {key: value for key, value in entry.items() if value}


def _conditions(conditions: Mapping[str, frozenset[float]]) -> dict[str, list[float]]:
    return {name: [_plain(value) for value in sorted(values)] for name, values in conditions.items()}


def _plain(number: float, digits: int = 15) -> float:
    """Rounded, and without a needless ".0"."""
    rounded = float(f"{number:.{digits}g}")
    return int(rounded) if rounded.is_integer() else rounded
