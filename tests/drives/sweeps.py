"""Judges the observers on random simulated drives, and prints the drives on which they fail.

python -m tests.drives.sweeps sideslip          seeds 0 to 199
python -m tests.drives.sweeps rollover 200 260  seeds 200 to 259
python -m tests.drives.sweeps days 0 10         the first ten of 50 days
"""

import argparse
import sys
from typing import NamedTuple

import numpy as np

from sideslipd.records import STEP
from tests.drives import metrics
from tests.drives.days import replay_day
from tests.drives.metrics import WARNING_LTR, confidently_wrong, holds, lead, spells, warned, warning_flicker
from tests.drives.score import SETTLING, Run, in_parallel, rms
from tests.simulation import (
    PERTURBATIONS,
    days,
    perturb,
    random_drives,
    rollover_drives,
    town_drives,
    winter_drives,
)

FAR_OFF = 2.0  # degrees
LONGEST_WRONG = 0.2  # s in all, in one drive
SLIDE, SLIDE_SPEED = np.radians(5), 8.0  # m/s. Below it, a tight turn has that much sideslip with full grip.

EVENT_LTR = 0.75
EVENT_OVER_LTR = 0.6  # A ripple about the warning's threshold is one event, not many.
PERTURBATION_SIZES = (0.7, 1.2)
SWEPT = [name for name in PERTURBATIONS if name != "progressive_rack"]  # The town drives have true racks.


class Result(NamedTuple):
    meaning: str
    value: float
    form: str  # of the value and the limit
    limit: float | None = None


class Sweep(NamedTuple):
    results: dict  # by metric
    offenders: list  # a line for each drive that is to blame

    def misses(self):
        return {
            metric: f"{meaning}: {form.format(value)} misses {form.format(limit)}"
            for metric, (meaning, value, form, limit) in self.results.items()
            if limit is not None and not holds(metric, value, limit)
        }


def sideslip_sweep(seeds, drives=random_drives):
    """Is sideslip ever far off while it claims to be known, and do slides read true?"""
    wrong, lines, flickers, rows = zip(*in_parallel(_judge_sideslip, drives(seeds)), strict=True)
    worst_first = sorted(zip(wrong, lines, strict=True), reverse=True)
    offenders = [line for seconds, line in worst_first if seconds > LONGEST_WRONG + 1e-9]
    rows = _joined(rows)
    sliding = (abs(rows["truth"]) > SLIDE) & (rows["vx"] > SLIDE_SPEED)
    slid = sliding & np.isfinite(rows["estimate"])
    # A withheld value counts as 0, like assuming grip.
    reading = (
        np.median(np.nan_to_num(rows["estimate"][sliding]) / rows["truth"][sliding]) if sliding.any() else 1
    )
    results = {
        "drives": Result("Drives", len(wrong), "{}"),
        "wrong_drives": Result(
            f"Drives confidently wrong for over {LONGEST_WRONG} s", len(offenders), "{}", 0
        ),
        "longest_wrong": Result("Most time confidently wrong in one drive", max(wrong), "{:.2f} s"),
        **_sideslip_results(rows),
        "slide_time": Result("Time in slides", STEP * sliding.sum(), "{:.0f} s"),
        "slide_availability": Result("In slides: availability", slid.sum() / max(sliding.sum(), 1), "{:.1%}"),
        "slide_rms": Result("In slides: RMSE", rms(rows["error"][slid]) if slid.any() else 0, "{:.2f}°"),
        "slide_scale": Result("In slides: the median reading is off by", abs(reading - 1), "{:.1%}", 0.1),
        "warning_flicker": _flicker_result(flickers),
    }
    return Sweep(results, offenders)


def town_sweep(seeds):
    return sideslip_sweep(seeds, town_drives)


def winter_sweep(seeds):
    return sideslip_sweep(seeds, winter_drives)


def _judge_sideslip(drive):
    run = Run(drive, settling=0)  # A start in mid-slide must not mislead either.
    wrong = confidently_wrong(run, FAR_OFF)
    line = f"{drive.name}: wrong {_worst_of(run, wrong)}\n    {drive.story}"
    return STEP * wrong.sum(), line, warning_flicker(run), _sideslip_rows(run)


def day_sweep(seeds):
    """Does a day in town teach the observers anything false?"""
    faults, lines, warm, cold, flickers, rows = zip(*in_parallel(_judge_day, days(seeds)), strict=True)
    false_slide, false_ice, needless = np.sum(faults, axis=0)
    results = {
        "days": Result("Days", len(warm), "{}"),
        "false_slide": Result(
            f"Time with a valid sideslip over {FAR_OFF:g}° off", false_slide, "{:.2f} s", 0
        ),
        "false_ice": Result("`false_ice`, in all", false_ice, "{:.2f} s", 0),
        "needless_warning": Result("`needless_warning`, in all", needless, "{:.2f} s", 0),
        "swerve_rms": Result("The swerve's RMSE, against a cold start's", rms(warm), "{:.3f}°", rms(cold)),
        "swerve_growth": Result("The most that a day added to it", max(np.subtract(warm, cold)), "{:+.3f}°"),
        **_sideslip_results(_joined([trip for day in rows for trip in day])),
        "warning_flicker": _flicker_result(flickers),
    }
    return Sweep(results, [line for day in lines for line in day])


def _judge_day(day):
    runs, cold_run = replay_day(day)
    faults, lines = [], []
    for trip, run in zip(day.trips, runs, strict=True):
        far_off = (abs(run.error("sideslip")) > np.radians(FAR_OFF)) & run.valid("sideslip") & run.moving
        others = {metric: run.measure(metric) for metric in ("false_ice", "needless_warning")}
        words = [f"far off {_worst_of(run, far_off)}"] if far_off.any() else []
        words += [f"{metric} for {seconds:.2f} s" for metric, seconds in others.items() if seconds]
        if words:
            lines.append(f"{trip.name}: {'; '.join(words)}\n    {trip.story}")
        faults.append([STEP * far_off.sum(), *others.values()])
    warm, cold = runs[-1].measure("swerve_rms"), cold_run.measure("swerve_rms")
    if warm > 1.5 * cold:
        lines.append(f"{day.name}: the swerve's RMSE is {warm:.2f}°, and {cold:.2f}° from a cold start")
    return (
        np.sum(faults, axis=0),
        lines,
        warm,
        cold,
        sum(map(warning_flicker, runs)),
        list(map(_sideslip_rows, runs)),
    )


def rollover_sweep(seeds):
    """Does the warning come in time, and only when needed? Each drive has a random perturbation."""
    lines, leads, needless, flickers = zip(
        *in_parallel(_judge_rollover, rollover_drives(seeds), seeds), strict=True
    )
    leads = np.concatenate(leads)
    in_time, median = (np.mean(_in_time(leads)), np.median(leads)) if leads.size else (1, np.nan)
    results = {
        "drives": Result("Drives", len(lines), "{}"),
        "events": Result(f"Events that pass {EVENT_LTR}", leads.size, "{}"),
        "warned_in_time": Result(f"Warned of before {WARNING_LTR}", in_time, "{:.1%}", 0.99),
        "warning_lead": Result("Median lead", median, "{:.2f} s"),
        "needless_warning": Result("`needless_warning`, in all", sum(needless), "{:.2f} s", 0),
        "warning_flicker": _flicker_result(flickers),
    }
    return Sweep(results, list(filter(None, lines)))


def with_random_perturbation(drive, seed):
    rng = np.random.default_rng([3, seed])
    return perturb(drive, str(rng.choice(SWEPT)), rng.uniform(*PERTURBATION_SIZES))


def events(ltr):
    """The row at which each event reaches 0.7. One that is under way from the first row has no such row."""
    size = abs(ltr)
    rows = [
        start + np.argmax(size[start:end] >= WARNING_LTR)
        for start, end in spells(size > EVENT_OVER_LTR)
        if size[start:end].max() > EVENT_LTR
    ]
    return [row for row in rows if row > 0]


def _judge_rollover(drive, seed):
    drive = with_random_perturbation(drive, seed)
    run = Run(drive, settling=0)  # A danger in the first second may rightly be warned of after it.
    leads = {row: lead(warned(run), row) for row in events(run.truth("ltr")) if run.time[row] > SETTLING}
    faults = [
        f"late at {run.time[row]:.2f} s, where |LTR| read {abs(run.table['ltr'][row]):.2f}"
        for row, seconds in leads.items()
        if not _in_time(seconds)
    ]
    if needless := run.measure("needless_warning"):
        faults.append(f"needless for {needless:.2f} s")
    if flickers := warning_flicker(run):
        faults.append(f"flickers: {flickers}")
    line = f"{drive.name}: {'; '.join(faults)}\n    {drive.story}" if faults else ""
    return line, np.array(list(leads.values())), needless, flickers


def _in_time(seconds):
    """A lead of one step is a warning that comes with the crossing, not before it."""
    return seconds > 1.5 * STEP


def _flicker_result(counts):
    return Result("`warning_flicker`, in all", sum(counts), "{}", 0)


def _worst_of(run, flags):
    row = np.argmax(abs(run.error("sideslip")) * flags)
    read, std, true = np.degrees([run.table["sideslip"], run.table["sideslip_std"], run.truth("sideslip")])[
        :, row
    ]
    return (
        f"for {STEP * flags.sum():.2f} s from {run.time[np.argmax(flags)]:.1f} s, "
        f"at worst {read:.1f}° ± {std:.1f}° for {true:.1f}° at {run.time[row]:.1f} s"
    )


def _sideslip_rows(run):
    """Those above 3 m/s, once the observers have settled."""
    rows = {
        "estimate": run.table["sideslip"],
        "truth": run.truth("sideslip"),
        "vx": run.truth("vx"),
        "error": np.degrees(run.error("sideslip")),
        "covered": abs(run.error("sideslip")) <= 2 * run.table["sideslip_std"],
        "misleading": confidently_wrong(run, metrics.MISLEADING),
        "vague": metrics.needlessly_wide(run),
    }
    return {name: values[run.moving & (run.time >= SETTLING)] for name, values in rows.items()}


def _joined(tables):
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _sideslip_results(rows):
    valid = np.isfinite(rows["estimate"])
    return {
        "given": Result("Availability", valid.mean(), "{:.1%}", 0.95),
        "sideslip_rms": Result("RMSE", rms(rows["error"][valid]), "{:.2f}°"),
        "covered": Result("Truth within 2 × `sideslip_std`", rows["covered"][valid].mean(), "{:.1%}"),
        "misleading": Result("`misleading`", rows["misleading"][valid].mean(), "{:.2%}", 0.02),
        "vague": Result("`vague`", rows["vague"][valid].mean(), "{:.2%}", 0.04),
    }


# Each sweep, and the seeds that judge the observers.
SWEEPS = {
    "sideslip": (sideslip_sweep, range(200)),
    "town": (town_sweep, range(50)),
    "winter": (winter_sweep, range(30)),
    "days": (day_sweep, range(50)),
    "rollover": (rollover_sweep, range(200)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sweep", choices=SWEEPS)
    parser.add_argument("first", nargs="?", type=int, default=0, help="the first seed")
    parser.add_argument("stop", nargs="?", type=int, help="the seed after the last")
    arguments = parser.parse_args()
    over, seeds = SWEEPS[arguments.sweep]
    first, stop = arguments.first, seeds.stop if arguments.stop is None else arguments.stop
    if not 0 <= first < stop:
        parser.error(f"there are no seeds from {first} up to {stop}")
    sweep = over(range(first, stop))
    misses = sweep.misses()
    for line in sweep.offenders:
        print(line)
    for metric, (meaning, value, form, limit) in sweep.results.items():
        target = "" if limit is None else f" (limit {form.format(limit)})"
        print(misses.get(metric, f"{meaning}: {form.format(value)}{target}"))
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
