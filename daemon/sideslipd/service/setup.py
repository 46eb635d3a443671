"""Everything that is built from the config before the loop starts. A bad config fails here."""

from dataclasses import dataclass, replace
from pathlib import Path

from sideslipd.bus.decode import Decoder
from sideslipd.bus.encode import Encoder, refuse_id_clash
from sideslipd.bus.link.filters import Wanted
from sideslipd.bus.link.link import name_channels
from sideslipd.config.load import load_config
from sideslipd.config.schema import Config


@dataclass(frozen=True, slots=True)
class Setup:
    config: Config
    decoder: Decoder
    encoder: Encoder
    inputs: dict[str, frozenset[Wanted]]  # the sensors' frames on each channel
    output: str  # channel


def load_setup(path: Path, channel: str | None = None) -> Setup:
    """`channel` overrides the config's bus.channel."""
    config = load_config(path)
    if channel is not None:
        config = replace(config, bus=replace(config.bus, channel=channel))
    decoder = Decoder(config)
    inputs = name_channels(config, decoder.filters)
    output = config.output.channel or config.bus.channel or next(iter(inputs))
    refuse_id_clash(config, decoder.dbc_ids)
    return Setup(config, decoder, Encoder(config.output, output), inputs, output)
