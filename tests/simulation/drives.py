"""Puts cars, plans and sensors together into drives, and keeps their motion on disk."""

import functools
import hashlib
import os
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.simulation.body import simulate
from tests.simulation.cars import as_known, random_car
from tests.simulation.manoeuvres import TIPPING, random_plan
from tests.simulation.named import NAMED
from tests.simulation.sensors import RATE, measure, random_gaps, truth_of, without

HERE = Path(__file__).resolve().parent
BATCH = 200  # drives integrated together, in about 300 MB
SHORTEST = 4.0  # s. A car that spins before its recording is this long is recorded from earlier on.


@dataclass(frozen=True)
class Drive:
    name: str
    vehicle: dict
    sensors: dict
    truth: dict
    gaps: tuple = ()  # the start and end of each, in seconds
    story: str = ""  # the car, the road and the manoeuvres, for a reader


def random_drives(seeds):
    def draw(seed):
        rng = np.random.default_rng([1, seed])
        car = random_car(rng)
        return car, random_plan(rng, car)

    return _drives({f"random_{seed}": draw(seed) for seed in seeds}, rough_figures=True, gaps=True)


def rollover_drives(seeds):
    def draw(seed):
        rng = np.random.default_rng([2, seed])
        car = random_car(rng, ("hatchback", "suv", "suv", "van", "van", "van"))
        # A rough road ripples the true LTR, so that the moment at which it crosses a threshold is chance.
        return car, random_plan(rng, car, TIPPING, frictions=((0.85, 1.1),), roughest=0.002)

    return _drives({f"rollover_{seed}": draw(seed) for seed in seeds}, rough_figures=True)


def named_drives():
    return {drive.name: drive for drive in _drives({named.__name__: named() for named in NAMED})}


def _drives(scripts, **options):
    """`scripts` has each drive's car and plan, by its name."""
    folder = _cache()
    missing = [name for name in scripts if not (folder / f"{name}.npz").exists()]
    for first in range(0, len(missing), BATCH):
        names = missing[first : first + BATCH]
        cars, plans = zip(*(scripts[name] for name in names), strict=True)
        for name, motion in zip(names, simulate(cars, plans), strict=True):
            partial = folder / f"{name}.{os.getpid()}.npz"  # Another process may want the same drive.
            np.savez(partial, **motion)
            partial.replace(folder / f"{name}.npz")
    return [_record(name, *script, **options) for name, script in scripts.items()]


def _record(name, car, plan, rough_figures=False, gaps=False):
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    with np.load(_cache() / f"{name}.npz") as motion:
        truth = truth_of(car, motion)
    sensors = measure(truth, rng, gyros=rough_figures and rng.random() < 0.3)
    first = round(max(min(plan.start, truth["time"][-1] - SHORTEST), 0) * RATE)
    time = truth["time"][: -first or None]
    truth, sensors = (
        {key: v[first:] for key, v in table.items()} | {"time": time} for table in (truth, sensors)
    )
    lost = random_gaps(rng, 0, time[-1]) if gaps else ()
    vehicle = as_known(car, rng if rough_figures else None)
    story = [
        f"{car.kind}, {vehicle['driven_axle']} drive, friction {truth['friction'].max():.2f}",
        *(["a tilted plane"] if plan.setting.plane else []),
        *(f"{what} at {at - first / RATE:.0f} s" for at, what in plan.story if at - first / RATE < time[-1]),
        *(f"a gap of {end - start:.2f} s at {start:.1f} s" for start, end in lost),
    ]
    return Drive(name, vehicle, without(lost, sensors), truth, lost, "; ".join(story))


@functools.cache
def _cache():
    sources = [path.read_bytes() for path in sorted(HERE.glob("*.py")) if not path.name.startswith("test_")]
    folder = HERE.parent.parent / "build" / "simulation" / hashlib.sha256(b"".join(sources)).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    return folder
