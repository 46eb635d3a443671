"""Keeps a reference that was logged with the drive from the estimator."""

from collections.abc import Iterator
from dataclasses import replace

from sideslipd.config.schema import Config, ReferenceChannel, SensorConfig
from sideslipd.recordings import Drive, Source, Table, open_source
from sideslipd.records import Sensor


def open_without_reference(drive: Drive, config: Config) -> Source:
    """A table's column is taken for a sensor by its name alone, and an instrument's may be called `speed`."""
    source = open_source(drive, config)
    if shared := {sensor for sensor, _ in _shared(source, config)} - config.sensors.keys():
        own = {sensor: mapped for sensor, (mapped, _) in source.columns.items() if sensor not in shared}
        source = open_source(drive, replace(config, sensors=own))
    for sensor, name in _shared(source, config):
        raise config.error(
            f"reference.{name}",
            f"the estimator needs this signal as its {sensor.key}, so it would be compared with its own "
            "input. Remove this key.",
        )
    return source


def _shared(source: Source, config: Config) -> Iterator[tuple[Sensor, str]]:
    """Each sensor that reads a signal of the reference, with that channel's name."""
    table = source.log if isinstance(source.log, Table) else None

    def places(mapped: SensorConfig | ReferenceChannel) -> set[object]:
        """A table's column may go by several names."""
        bus = mapped.channel or config.bus.channel
        return {table.find(term.signal) if table else (bus, term.signal) for term in mapped.terms}

    reference = {name: places(mapped) for name, mapped in config.reference.channels.items()}
    if any(None in found for found in reference.values()):  # The reference is in another file.
        return
    sensors = {sensor: mapped for sensor, (mapped, _) in source.columns.items()} if table else config.sensors
    for sensor, mapped in sensors.items():
        yield from ((sensor, name) for name, found in reference.items() if found & places(mapped))
