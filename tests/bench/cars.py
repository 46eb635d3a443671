"""The logs that the benchmarks play. A bundled drive stands in for a real one that is absent."""

import cantools

from sideslipd.bus.dbc import Database
from sideslipd.bus.decode import Decoder
from sideslipd.config.load import load_config
from tests.reference import DRIVES, REFERENCE

SIMULATED = DRIVES / "sim_slalom"


def _real(name):
    folder = REFERENCE / "logs" / name
    return folder if folder.is_dir() else SIMULATED


BUSY_BUS = _real("giulia")  # 2,600 frames/s
LARGE_DBC = _real("mustang")  # 800 kB


def sensor_messages(folder):
    """For the peers, as a cantools database. cantools cannot load a public DBC with faults in it."""
    config = load_config(folder / "car.yaml")
    decoder, database = Decoder(config), Database(config.bus.dbc[0])
    names = [decoder.dbc_ids[key] for ids in decoder.frame_ids.values() for key in ids]
    return cantools.database.Database([database.definitions(name)[0].message for name in names], strict=False)
