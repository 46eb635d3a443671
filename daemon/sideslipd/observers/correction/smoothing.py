"""Follows a signal and its rate, as closely as the sensor's measured noise allows."""

import math
from typing import Final

from sideslipd.observers.results import Sample
from sideslipd.records import STEP

LATENCY: Final = 0.008  # s from the motion to its frame's stamp: a sensor's own filter, and the bus
LONGEST_LEAD: Final = 0.06  # s: extrapolating further would add more error than it removes
LONGEST_DELAY: Final = 0.1  # s of a configured delay that are made up for
MANOEUVRE_GATE: Final = 3.0  # times the noise. What lies beyond is the car's doing, and is followed at once.
PRIOR_SAMPLES: Final = 100  # samples that a value from elsewhere is worth


class Smoother:
    """A critically damped alpha-beta filter, which does not lag a ramp."""

    def __init__(self, manoeuvre_std: float, least_noise: float) -> None:
        """`manoeuvre_std` is the signal's usual second derivative, in a brisk manoeuvre."""
        self._manoeuvre_std, self._least_noise = manoeuvre_std, least_noise
        self.restart(None)

    def restart(self, value: float | None, rate: float = 0.0) -> None:
        self._value, self.rate = value, rate  # at the last sample
        self._age = self.std = 0.0
        self._samples = 1 if value is None else PRIOR_SAMPLES

    def step(self, sample: Sample, latency: float = LATENCY) -> float:
        """Returns the signal `latency` seconds after the tick, on the clock of the stamps."""
        if self._value is None:
            self._value, self.std = sample.value, sample.noise
        elif sample.is_new:
            interval = max(STEP + self._age - sample.age, STEP / 2)
            error = sample.value - self._value - self.rate * interval
            noise = max(sample.noise, self._least_noise)
            usual, manoeuvre = (
                self._manoeuvre_std * interval * interval,
                max(abs(error) - MANOEUVRE_GATE * noise, 0.0),
            )
            usual_pole = 1.0 / (1.0 + math.sqrt(usual / noise))
            pole = 1.0 / (1.0 + math.sqrt((usual + manoeuvre) / noise))
            self._samples += 1
            kept = min(pole * pole, 1.0 - 1.0 / self._samples)  # a plain mean at first
            self._value = sample.value - kept * error
            self.rate += (1.0 - pole) * (1.0 - usual_pole) * error / interval  # A step is no steep ramp.
            self.std = noise * math.sqrt(1.0 - pole)
        self._age = sample.age
        return self._value + self.rate * min(sample.age + latency, LONGEST_LEAD)


class Lead:
    """Carries a delayed sensor's samples forward along their own slope, to within a step of the tick."""

    def __init__(self, manoeuvre_std: float, least_noise: float) -> None:
        self._smoother = Smoother(manoeuvre_std, least_noise)
        self._lead = 0.0  # s

    def step(self, sample: Sample | None) -> Sample | None:
        if sample and sample.is_new:
            self._lead = min(sample.age - STEP, LONGEST_DELAY)
        if sample is None or self._lead <= 0.0:
            self._smoother.restart(None)
            return sample
        self._smoother.step(sample)
        value = sample.value + self._smoother.rate * self._lead
        return Sample(value, sample.age - self._lead, sample.noise, sample.is_new)
