"""Puts cars, plans and sensors together into drives, and keeps their motion on disk."""

import functools
import hashlib
import os
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tests.simulation.body import simulate
from tests.simulation.cars import as_known, random_car
from tests.simulation.manoeuvres import TIPPING, random_plan
from tests.simulation.named import NAMED
from tests.simulation.racks import describe_rack, with_random_rack
from tests.simulation.sensors import RATE, measure, measure_trips, random_gaps, rows_of, truth_of, without
from tests.simulation.town import RUN_UP, SWERVE, day_plans, town_plan, winter_plan

HERE = Path(__file__).resolve().parent
MOTION_SOURCES = ("body", "cars", "driver", "drives", "manoeuvres", "named", "plans", "racks", "road")
MOTION_SOURCES += ("town", "wheels")
BATCH = 6000  # s of driving that are integrated together, in about 400 MB
SHORTEST = 4.0  # s. A car that spins before its recording is this long is recorded from earlier on.


@dataclass(frozen=True)
class Drive:
    name: str
    vehicle: dict
    sensors: dict
    truth: dict
    gaps: tuple = ()  # the start and end of each, in seconds
    story: str = ""  # the car, the road and the manoeuvres, for a reader


@dataclass(frozen=True)
class Day:
    """One car with one set of sensors, switched off between its trips. The last trip ends in a swerve."""

    name: str
    trips: list

    @property
    def swerve(self):
        """The end of the last trip, as a drive of its own that begins on the straight."""
        trip, first = self.trips[-1], -round((RUN_UP + SWERVE) * RATE)
        sensors, truth = rows_of(trip.sensors, first), rows_of(trip.truth, first)
        return replace(trip, name=f"{self.name}_swerve", sensors=sensors, truth=truth)


def random_drives(seeds):
    def draw(seed):
        rng = np.random.default_rng([1, seed])
        car = random_car(rng)
        return car, random_plan(rng, car)

    return _drives({f"random_{seed}": draw(seed) for seed in seeds}, rough_parameters=True, gaps=True)


def rollover_drives(seeds):
    def draw(seed):
        rng = np.random.default_rng([2, seed])
        car = random_car(rng, ("hatchback", "suv", "suv", "van", "van", "van"))
        # A rough road ripples the true LTR, so that the moment at which it crosses a threshold is chance.
        return car, random_plan(rng, car, TIPPING, frictions=((0.85, 1.1),), roughest=0.002)

    return _drives({f"rollover_{seed}": draw(seed) for seed in seeds}, rough_parameters=True)


def named_drives():
    return {drive.name: drive for drive in _drives({named.__name__: named() for named in NAMED})}


def town_drives(seeds):
    return _on_streets("town", town_plan, 4, seeds)


def winter_drives(seeds):
    return _on_streets("winter", winter_plan, 6, seeds)


def _on_streets(kind, plan, stream, seeds):
    def draw(seed):
        rng = np.random.default_rng([stream, seed])
        car = with_random_rack(rng, random_car(rng))
        return car, plan(rng, car)

    scripts = {f"{kind}_{seed}": draw(seed) for seed in seeds}
    _simulate_missing(scripts)
    return [_record_trips({name: script})[0] for name, script in scripts.items()]


def days(seeds):
    def draw(seed):
        rng = np.random.default_rng([5, seed])
        car = with_random_rack(rng, random_car(rng))
        return {f"day_{seed}_trip_{n}": (car, plan) for n, plan in enumerate(day_plans(rng, car), 1)}

    by_day = {f"day_{seed}": draw(seed) for seed in seeds}
    _simulate_missing({name: script for scripts in by_day.values() for name, script in scripts.items()})
    return [Day(name, _record_trips(scripts)) for name, scripts in by_day.items()]


def _drives(scripts, **options):
    _simulate_missing(scripts)
    return [_record(name, *script, **options) for name, script in scripts.items()]


def _simulate_missing(scripts):
    """`scripts` has each drive's car and plan, by its name."""
    folder = _cache()
    missing = [name for name in scripts if not (folder / f"{name}.npz").exists()]
    missing.sort(key=lambda name: scripts[name][1].end)  # A batch runs for as long as its longest drive.
    while missing:
        count = round(BATCH / scripts[missing[-1]][1].end)
        missing, names = missing[:-count], missing[-count:]
        cars, plans = zip(*(scripts[name] for name in names), strict=True)
        for name, motion in zip(names, simulate(cars, plans), strict=True):
            partial = folder / f"{name}.{os.getpid()}.npz"  # Another process may want the same drive.
            np.savez(partial, **motion)
            partial.replace(folder / f"{name}.npz")


def _truth(name, car):
    with np.load(_cache() / f"{name}.npz") as motion:
        return truth_of(car, motion)


def _record(name, car, plan, rough_parameters=False, gaps=False):
    rng, truth = np.random.default_rng(zlib.crc32(name.encode())), _truth(name, car)
    sensors = measure(truth, rng, gyros=rough_parameters and rng.random() < 0.3)
    first = round(max(min(plan.start, truth["time"][-1] - SHORTEST), 0) * RATE)
    truth, sensors = rows_of(truth, first), rows_of(sensors, first)
    lost = random_gaps(rng, 0, truth["time"][-1]) if gaps else ()
    vehicle = as_known(car, rng if rough_parameters else None)
    story = _story(car, plan, truth, first / RATE)
    story += [f"a gap of {end - start:.2f} s at {start:.1f} s" for start, end in lost]
    return Drive(name, vehicle, without(lost, sensors), truth, lost, "; ".join(story))


def _record_trips(scripts):
    """The trips of one car."""
    name, (car, _) = next(iter(scripts.items()))
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    truths = [rows_of(_truth(name, car), round(plan.start * RATE)) for name, (_, plan) in scripts.items()]
    vehicle, trips = as_known(car, rng), []
    for (name, (_, plan)), truth, sensors in zip(
        scripts.items(), truths, measure_trips(truths, rng), strict=True
    ):
        story = [describe_rack(car), *_story(car, plan, truth, plan.start)]
        trips.append(Drive(name, vehicle, sensors, truth, story="; ".join(story)))
    return trips


def _story(car, plan, truth, start):
    return [
        f"{car.kind}, {as_known(car)['driven_axle']} drive, friction {truth['friction'].max():.2f}",
        *(["a tilted plane"] if plan.setting.plane else []),
        *(f"{what} at {at - start:.0f} s" for at, what in plan.story if at - start < truth["time"][-1]),
    ]


@functools.cache
def _cache():
    digest = hashlib.sha256(b"".join((HERE / f"{name}.py").read_bytes() for name in MOTION_SOURCES))
    root = os.environ.get("SIDESLIPD_SIMULATIONS") or HERE.parent.parent / "build" / "simulation"
    folder = Path(root, digest.hexdigest()[:12])
    folder.mkdir(parents=True, exist_ok=True)
    return folder
