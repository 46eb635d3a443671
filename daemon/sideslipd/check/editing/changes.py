"""Turns a report's corrections into config entries, in the signals' own units."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sideslipd.bus.mapping import Resolver
from sideslipd.check.report import Correction, Report
from sideslipd.config.load import missing_sensors
from sideslipd.config.schema import Config, SensorConfig
from sideslipd.config.yaml_text import flow
from sideslipd.records import Sensor

Mappings = Mapping[Sensor, tuple[SensorConfig, float]]  # with the factor from the signal's unit to SI


@dataclass(frozen=True, slots=True)
class Changes:
    parameters: Mapping[str, Any]  # by dotted key
    sensors: Mapping[Sensor, SensorConfig]
    swaps: frozenset[tuple[Sensor, Sensor]]

    def __bool__(self) -> bool:
        return bool(self.parameters or self.sensors)


def bus_mappings(config: Config) -> Mappings:
    return {
        sensor: (config.sensors[sensor], each.to_si) for sensor, each in Resolver(config).sensors().items()
    }


def changes_of(report: Report, config: Config, mappings: Mappings) -> Changes:
    corrections = report.corrections.items()
    sensors = {sensor: _corrected(*mappings[each.source], each) for sensor, each in corrections}
    sensors = {sensor: new for sensor, new in sensors.items() if new != mappings[sensor][0]}
    if sensors and not missing_sensors({*config.sensors, *sensors}):
        # Once `sensors:` has all that is required, a table's other columns are used only if it names them.
        sensors = {s: old for s, (old, _) in mappings.items() if s not in config.sensors} | sensors
    swaps = frozenset((sensor, each.source) for sensor, each in corrections if sensor < each.source)
    return Changes(report.parameters, dict(sorted(sensors.items())), swaps)


def config_lines(changes: Changes) -> list[str]:
    """Each replaces the line with the same key."""
    entries = {f"sensors.{sensor.key}": entry(mapping) for sensor, mapping in changes.sensors.items()}
    sections: dict[str, list[str]] = {}
    for dotted, value in {**changes.parameters, **entries}.items():
        section, key = dotted.split(".")
        sections.setdefault(section, [f"{section}:"]).append(f"  {key}: {flow(value)}")
    return [line for lines in sections.values() for line in lines]


def entry(mapping: SensorConfig) -> dict[str, Any]:
    """As a config writes it, without the defaults."""
    terms = [term.signal if term.gain == 1 else dataclasses.asdict(term) for term in mapping.terms]
    keys = {"signal": terms[0] if len(terms) == 1 and isinstance(terms[0], str) else terms}
    plain = SensorConfig(mapping.terms)
    for name in (field.name for field in dataclasses.fields(mapping)):
        if getattr(mapping, name) != getattr(plain, name):
            keys[name] = _listed(getattr(mapping, name))
    return keys


def _listed(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _listed(item) for key, item in value.items()}
    return sorted(value) if isinstance(value, frozenset) else value


def _corrected(mapping: SensorConfig, to_si: float, correction: Correction) -> SensorConfig:
    if correction == Correction(correction.source):
        return mapping
    gain = mapping.gain * correction.gain
    return replace(
        mapping,
        gain=round(gain) if math.isclose(gain, round(gain), rel_tol=1e-3) else _significant(gain, 5),
        offset=_significant(mapping.offset * correction.gain + _significant(correction.offset / to_si, 3), 7),
        delay=round(mapping.delay + correction.delay, 4),
    )


def _significant(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
