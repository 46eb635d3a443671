"""Fits the `fused` observer's constants, or shows how a car fares that had no say in them.

Each round replays every drive twice for each constant, so a whole one takes about an hour on two cores.
"""

import argparse
import math
from pathlib import Path

from sideslipd.observers.motion.fused import tuning
from tests.drives.catalogue import PERTURBED, WITH_SIDESLIP, config_of, folder_of, limits_of
from tests.simulation import random_drives
from tests.tuning.fitting import cost_of, improved, rewritten
from tests.tuning.probes import SHIPPED, Response, outcomes

FIRST_SEED = 1000  # beyond the seeds that judge the tuning
SPOILED_SAMPLE = 5  # every fifth of them has each hardship once or twice


def car_of(drive):
    """A car is known by its wheelbase and its make, whatever it carries. Random cars have no name."""
    if not isinstance(drive, str):
        return None
    source = drive.rpartition("-")[2]
    make = "_".join(source.split("_")[: 2 if source.startswith("real_") else 1])
    return make, config_of(folder_of(source))["vehicle"]["wheelbase"]


def fit(drives, constants, rounds):
    cost = cost_of(drives)
    for _ in range(rounds):
        response = Response(drives, constants)
        better = improved(constants, response, drives, lambda _: True)
        before, after = cost(response.here), cost(outcomes(drives, [better])[0])
        print(f"cost {before:.2f} -> {after:.2f}", flush=True)
        if after >= before:
            break
        constants = better
    return constants


def leave_one_car_out(drives, constants):
    """Yields each recorded drive with its RMSE as shipped, and after a round that did not see its car."""
    response, cars = Response(drives, constants), {id(drive): car_of(drive) for drive in drives}
    for car in dict.fromkeys(filter(None, cars.values())):
        without = improved(constants, response, drives, lambda drive, car=car: cars[id(drive)] != car)
        rows = [row for row, drive in enumerate(drives) if cars[id(drive)] == car and "-" not in drive]
        for row, found in zip(rows, outcomes([drives[row] for row in rows], [without])[0], strict=True):
            yield drives[row], math.exp(response.here[row, 0]), math.exp(found[0])


def main(words=None):
    parser = argparse.ArgumentParser(prog="python -m tests.tuning", description=__doc__)
    parser.add_argument("constants", nargs="*", metavar="CONSTANT", help="fit only these")
    parser.add_argument("--leave-one-car-out", action="store_true")
    parser.add_argument("--drives", nargs="+", metavar="NAME", help="in place of every recorded drive")
    parser.add_argument("--random", type=int, default=40, metavar="COUNT", help="random drives to add")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--write", action="store_true", help="put the result into tuning.py")
    arguments = parser.parse_args(words)
    if unknown := set(arguments.constants) - set(SHIPPED):
        parser.error(f"{', '.join(unknown)}: not among {', '.join(SHIPPED)}")

    constants = {name: SHIPPED[name] for name in arguments.constants or SHIPPED}
    present = [name for name in WITH_SIDESLIP if folder_of(name).is_dir()]
    drives = arguments.drives or present + PERTURBED[::SPOILED_SAMPLE]
    if arguments.random:
        drives += random_drives(range(FIRST_SEED, FIRST_SEED + arguments.random))
    if arguments.leave_one_car_out:
        print(f"{'Sideslip RMSE, degrees':28} shipped  left out  limit")
        for name, shipped, unseen in leave_one_car_out(drives, constants):
            print(
                f"{name:28} {shipped:7.3f} {unseen:9.3f} {limits_of(name)['sideslip_rms']:6.2f}", flush=True
            )
        return
    constants = fit(drives, constants, arguments.rounds)
    for name, value in constants.items():
        print(f"{name} = {value}  (was {SHIPPED[name]})")
    if arguments.write:
        path = Path(tuning.__file__)
        path.write_text(rewritten(path.read_text(), constants))


if __name__ == "__main__":
    main()
