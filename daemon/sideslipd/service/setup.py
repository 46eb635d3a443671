"""Everything that is built from the config before the loop starts.

`build_setup` alone accepts or refuses a config: for `run`, a reload, `check --config` and the installer.
"""

from dataclasses import dataclass, replace
from pathlib import Path

from sideslipd.bus.decode import Decoder
from sideslipd.bus.encode import Encoder, refuse_id_clash
from sideslipd.bus.link.drivers import Driver, choose_driver
from sideslipd.bus.link.filters import Filter
from sideslipd.config.load import load_config
from sideslipd.config.schema import Config


@dataclass(frozen=True, slots=True)
class Setup:
    config: Config
    decoder: Decoder
    encoder: Encoder
    driver: Driver
    inputs: dict[str, frozenset[Filter]]  # the sensors' frames on each channel
    output: str  # channel
    listen_only: bool


def load_setup(path: Path, channel: str | None = None, listen_only: bool = False) -> Setup:
    return build_setup(load_config(path), channel, listen_only)


def build_setup(config: Config, channel: str | None = None, listen_only: bool = False) -> Setup:
    """`channel` overrides the config's bus.channel. Opens no port."""
    if channel is not None:
        config = replace(config, bus=replace(config.bus, channel=channel))
    decoder = Decoder(config)
    if None in decoder.filters:  # A log can do without the name of its channel. A live bus cannot.
        raise config.error("bus.channel", "is missing; name the CAN interface, such as can0")
    inputs = {name: ids for name, ids in decoder.filters.items() if name is not None}
    output = config.output.channel or config.bus.channel or next(iter(inputs))
    refuse_id_clash(config, decoder.dbc_ids)
    driver = choose_driver(config, listen_only=listen_only)
    return Setup(config, decoder, Encoder(config.output, output), driver, inputs, output, listen_only)
