"""Fits the `fused` observer's constants from start.yaml. The same drives always give the same values.

It also fits on half of the cars, scores the other half, and swaps. Run it on the compiled build: `make tune`.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import yaml

from tests.drives.catalogue import LIMITS, PERTURBED, ROADS, WITH_SIDESLIP, as_table, config_of, folder_of
from tests.reference import REFERENCE, ROOT
from tests.simulation import random_drives, town_drives, winter_drives
from tests.tuning.fitting import Scores, fit, name_of, rewritten

START = yaml.safe_load(Path(__file__).with_name("start.yaml").read_text())
TUNING = ROOT / "daemon/sideslipd/observers/motion/fused/tuning.py"
FIRST_SEED = 1000  # beyond the seeds that judge the tuning
RANDOM_DRIVES, TOWN_DRIVES = 30, 6


def misconfigured(name, factor):
    """With the config's cornering stiffness wrong by this factor."""
    drive = as_table(name)
    wrong = {key: factor * value for key, value in drive.vehicle.items() if "cornering_stiffness" in key}
    return replace(drive, name=f"stiffness_{factor}-{name}", vehicle=drive.vehicle | wrong)


def all_drives():
    """The longest first, so that the processes finish together."""
    recorded = [name for name in ROADS + WITH_SIDESLIP if folder_of(name).is_dir()]
    return [
        *recorded,
        *town_drives(range(FIRST_SEED, FIRST_SEED + TOWN_DRIVES)),
        *winter_drives(range(FIRST_SEED, FIRST_SEED + TOWN_DRIVES)),
        *random_drives(range(FIRST_SEED, FIRST_SEED + RANDOM_DRIVES)),
        *(
            misconfigured(name, factor)
            for name in ("sim_roundabout", "sim_hairpins")
            for factor in (0.5, 1.5)
        ),
        *PERTURBED[1::6],  # each perturbation on the roundabout, where an error passes for soft tires,
        *PERTURBED[::5],  # and on the other drives in turn
    ]


def car_of(drive):
    """A car is known by its make and its wheelbase, whatever it carries. Each random drive has its own."""
    source = name_of(drive).rpartition("-")[2]
    if source not in LIMITS:
        return "random", source
    make = "_".join(source.split("_")[: 2 if source.startswith("real_") else 1])
    return make, config_of(folder_of(source))["vehicle"]["wheelbase"]


def halves(drives):
    """The cars are dealt out in turn, in the order of their names."""
    cars = sorted(set(map(car_of, drives)))
    return [[drive for drive in drives if car_of(drive) in cars[half::2]] for half in (0, 1)]


def main(words=None):
    parser = argparse.ArgumentParser(prog="python -m tests.tuning", description=__doc__)
    parser.add_argument("constants", nargs="*", metavar="CONSTANT", help="fit only these")
    parser.add_argument("--drives", nargs="+", metavar="NAME", help="fit only on these")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--write", action="store_true", help="put the result into tuning.py")
    arguments = parser.parse_args(words)
    if unknown := set(arguments.constants) - set(START):
        parser.error(f"{', '.join(unknown)}: not among {', '.join(START)}")

    if arguments.write and (arguments.constants or arguments.drives or not (REFERENCE / "roads").is_dir()):
        parser.error("--write takes the whole fit: every constant, on every drive, the real ones too")

    score, free = Scores(), arguments.constants or list(START)
    drives = list({name_of(each): each for each in arguments.drives or all_drives()}.values())
    fitted = fit(score, drives, START, free, arguments.rounds)
    for name in free:
        print(f"{name} = {fitted[name]}  (from {START[name]})")
    if arguments.write:
        TUNING.write_text(rewritten(TUNING.read_text(), fitted))

    first, second = halves(drives)
    for seen, unseen in ((first, second), (second, first)):
        blind = fit(score, seen, START, free, arguments.rounds)
        recorded = [drive for drive in unseen if name_of(drive) in LIMITS]
        print(f"{'Sideslip RMSE, degrees':28}  start  all cars  other half")
        for name, errors in zip(recorded, score(recorded, [START, fitted, blind])[1], strict=True):
            print("{:28} {:6.3f} {:9.3f} {:11.3f}".format(name, *errors), flush=True)


if __name__ == "__main__":
    main()
