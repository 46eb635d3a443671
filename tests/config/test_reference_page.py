"""One page is the whole reference of the config, and says what the code does."""

import dataclasses
import re
import shutil

import pytest

from sideslipd.bus.decode import Decoder
from sideslipd.config import schema, vehicle
from sideslipd.config.load import load_config
from sideslipd.config.values import Choice, Keys, ListOf, Named, Number, Section
from tests.reference import DRIVES, ROOT

PAGE = (ROOT / "docs" / "config.md").read_text()
SECTIONS = {match[1]: match[2] for match in re.finditer(r"(?ms)^## `(\w+)`$(.*?)(?=^##? |\Z)", PAGE)}


def options(reader):
    """Every key under this one, with its reader."""
    if isinstance(reader, Section):
        yield from options(reader.keys)
    elif isinstance(reader, Named | ListOf):
        yield from options(reader.item)
    elif isinstance(reader, Keys):
        for key, inner in reader.readers.items():
            yield key, inner
            yield from options(inner)


def rows(section, key):
    return "\n".join(row for row in SECTIONS[section].splitlines() if re.match(rf"\|[^|]*`{key}`", row))


@pytest.mark.parametrize("section", schema.DOCUMENT.readers)
def test_it_names_every_key_with_its_range_or_choices(section):
    for key, reader in options(schema.DOCUMENT.readers[section]):
        at_any_wheel = re.sub(r"_[fr][lr]$", "_*", key)
        assert f"`{key}`" in SECTIONS[section] or f"`{at_any_wheel}`" in SECTIONS[section]
        if isinstance(reader, Choice):
            assert all(f"`{name}`" in SECTIONS[section] for name in reader.names), key
        if isinstance(reader, Number) and key not in ("gain", "offset", "time_offset"):
            assert f"{reader.low:.9g} to {reader.high:.9g} {reader.unit}".strip() in rows(section, key)


def test_it_gives_the_defaults():
    for section, record in (("rollover", schema.RolloverConfig()), ("tuning", schema.TuningConfig())):
        for key, default in dataclasses.asdict(record).items():
            assert f"| {default} |" in rows(section, key)
    typical = {name: value for name, value in vars(vehicle).items() if isinstance(value, float)}
    numbers = set(re.findall(r"\d+(?:\.\d+)?", SECTIONS["vehicle"]))
    assert {name for name, value in typical.items() if f"{value:g}" not in numbers} <= {"GRAVITY"}


def test_its_examples_load(tmp_path):
    whole, *parts = re.findall(r"(?s)```yaml\n(.*?)```", PAGE)
    shutil.copy(DRIVES / "sim_sensors.dbc", tmp_path / "car.dbc")
    (tmp_path / "car.yaml").write_text(whole)
    assert len(Decoder(load_config(tmp_path / "car.yaml")).sensors) == 8
    (tmp_path / "car.yaml").write_text(whole.split("bus:")[0] + "".join(parts))
    assert load_config(tmp_path / "car.yaml").output.base_id == 0x700
