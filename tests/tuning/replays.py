"""Scores a drive under many tunings. Its sensors are decoded and monitored once, for all of them."""

import copy
import operator
from contextlib import contextmanager

import numpy as np

from sideslipd.clock import tick_after
from sideslipd.config.load import load_config
from sideslipd.observers.cascade import Cascade
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.validity import LONGEST_GAP
from sideslipd.recordings import MAX_GAP, open_source
from sideslipd.records import MICROS, STEP_MICROS, Measurements
from sideslipd.sensors.bank import SensorBank
from tests.drives.catalogue import ROADS, load
from tests.drives.score import MOVING
from tests.tuning.loss import COLUMNS, loss, rms

EVERY = 8  # ticks from one that is scored to the next
READ = ("sideslip", "sideslip_std", "stiffness_rear", "mass", *COLUMNS)
WITHHELD = 5.0  # the loss of withholding a whole drive


@contextmanager
def tuned(constants):
    shipped = {name: getattr(tuning, name) for name in constants}
    vars(tuning).update(constants)
    try:
        yield
    finally:
        vars(tuning).update(shipped)


class Recording:
    def __init__(self, drive):
        log, config, truth = load(drive)
        self._config, self._everyday = load_config(config), drive in ROADS
        source = open_source(log, self._config)
        self._sensors, (times, self._steps) = source.sensors, zip(*self._monitor(source), strict=True)
        truth = {name: np.interp(np.divide(times, MICROS), truth["time"], truth[name]) for name in truth}
        self._scored = (np.arange(len(times)) % EVERY == 0) & (truth["vx"] > MOVING)
        self._truth = {name: values[self._scored] for name, values in truth.items()}

    def _monitor(self, source):
        bank = tick = None
        for stamp, readings in source:
            if bank is None or stamp - tick > MAX_GAP:
                tick, bank = tick_after(stamp), bank or SensorBank(self._config, source.sensors, stamp)
                yield from [(tick, (Measurements(), ()))] * (LONGEST_GAP + 1)
            while tick < stamp:
                yield tick, copy.deepcopy(bank.sample(tick))
                tick += STEP_MICROS
            bank.feed(stamp, readings)

    def score(self, constants):
        """The loss, and the sideslip's RMSE in degrees."""
        rows, read = [], operator.attrgetter(*READ)
        with tuned(constants):
            cascade = Cascade(self._config, self._sensors)
            for (measurements, faults), scored in zip(self._steps, self._scored.tolist(), strict=True):
                estimate = cascade.step(measurements, faults)
                if scored:
                    rows.append((*read(estimate), cascade.diagnostics().get("model_friction")))
        table = np.array(rows, float)
        valid = ~np.isnan(table[:, 0])
        if not valid.any():
            return WITHHELD, np.nan
        estimate = dict(zip((*READ, "model_friction"), np.nan_to_num(table[valid].T), strict=True))
        truth = {name: values[valid] for name, values in self._truth.items()}
        withheld = 1 - valid.mean()
        return (
            loss(estimate, truth, self._everyday) + WITHHELD * withheld,
            np.degrees(rms(estimate["sideslip"] - truth["sideslip"])),
        )


def scores(drive, tunings):
    recording = Recording(drive)
    return [recording.score(constants) for constants in tunings]
