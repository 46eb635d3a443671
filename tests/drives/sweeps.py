"""Judges the observers on random simulated drives, and prints the drives on which they fail.

python -m tests.drives.sweeps sideslip          seeds 0 to 199
python -m tests.drives.sweeps rollover 200 260  seeds 200 to 259
"""

import argparse
import sys
from dataclasses import dataclass

import numpy as np

from sideslipd.records import STEP
from tests.drives.metrics import WARNING_LTR, confidently_wrong, lead, spells, warned
from tests.drives.score import SETTLING, Run, in_parallel, rms
from tests.simulation import PERTURBATIONS, perturb, random_drives, rollover_drives

SEEDS = range(200)

FAR_OFF = 2.0  # degrees
LONGEST_WRONG = 0.2  # s in all, in one drive
LEAST_GIVEN = 0.95
SLIDE, SLIDE_SPEED = np.radians(5), 8.0  # m/s. Below it, a tight turn has that much sideslip with full grip.
SLIDE_TOLERANCE = 0.1  # of the median slide's reading

EVENT_LTR = 0.75
EVENT_OVER_LTR = 0.6  # A ripple about the warning's threshold is one event, not many.
LEAST_WARNED = 0.99
PERTURBATION_SIZES = (0.7, 1.2)
SWEPT = [name for name in PERTURBATIONS if name != "progressive_rack"]  # The town drives have true racks.


@dataclass(frozen=True)
class SideslipSweep:
    """Is sideslip ever far off while it claims to be known? The arrays run over all rows above 3 m/s."""

    drives: int
    offenders: list  # a line for each drive that is confidently wrong for too long, the worst first
    longest_wrong: float  # s
    estimate: np.ndarray  # NaN where withheld
    truth: np.ndarray
    std: np.ndarray
    sliding: np.ndarray

    @classmethod
    def over(cls, seeds):
        wrong, lines, rows = zip(*in_parallel(_judge_sideslip, random_drives(seeds)), strict=True)
        worst_first = sorted(zip(wrong, lines, strict=True), reverse=True)
        offenders = [line for seconds, line in worst_first if seconds > LONGEST_WRONG + 1e-9]
        return cls(len(wrong), offenders, max(wrong), *map(np.concatenate, zip(*rows, strict=True)))

    @property
    def given(self):
        return np.isfinite(self.estimate).mean()

    @property
    def slide_reading(self):
        """The median of estimate over truth in slides. Withheld counts as 0, like assuming grip."""
        ratios = np.nan_to_num(self.estimate[self.sliding]) / self.truth[self.sliding]
        return np.median(ratios) if ratios.size else 1.0

    @property
    def passed(self):
        slides_true = abs(self.slide_reading - 1) <= SLIDE_TOLERANCE
        return not self.offenders and self.given >= LEAST_GIVEN and slides_true

    def figures(self):
        """Each one's meaning, value and target."""
        error, given = np.degrees(self.estimate - self.truth), np.isfinite(self.estimate)
        slid = self.sliding & given
        return [
            ("Drives", f"{self.drives}", ""),
            (f"Drives confidently wrong for over {LONGEST_WRONG} s", f"{len(self.offenders)}", "0"),
            ("Most time confidently wrong in one drive", f"{self.longest_wrong:.2f} s", f"{LONGEST_WRONG} s"),
            ("Time given", f"{self.given:.1%}", f"{LEAST_GIVEN:.0%}"),
            ("RMSE", f"{rms(error[given]):.2f}°", ""),
            (
                "Truth within 2 × `sideslip_std`",
                f"{np.mean((abs(error) <= 2 * np.degrees(self.std))[given]):.1%}",
                "",
            ),
            ("Time in slides", f"{STEP * self.sliding.sum():.0f} s", ""),
            ("In slides: time given", f"{slid.sum() / max(self.sliding.sum(), 1):.1%}", ""),
            ("In slides: RMSE", f"{rms(error[slid]):.2f}°" if slid.any() else "", ""),
            ("In slides: median of estimate / truth", f"{self.slide_reading:.2f}", f"1 ± {SLIDE_TOLERANCE}"),
        ]


def _judge_sideslip(drive):
    run = Run(drive, settling=0)  # A start in mid-slide must not mislead either.
    wrong, truth, std = confidently_wrong(run, FAR_OFF), run.truth("sideslip"), run.table["sideslip_std"]
    row = np.argmax(abs(run.error("sideslip")) * wrong)
    read, sigma, true = np.degrees([run.table["sideslip"][row], std[row], truth[row]])
    line = (
        f"{drive.name}: wrong for {STEP * wrong.sum():.2f} s from {run.time[np.argmax(wrong)]:.1f} s, "
        f"at worst {read:.1f}° ± {sigma:.1f}° for {true:.1f}° at {run.time[row]:.1f} s\n    {drive.story}"
    )
    sliding = (abs(truth) > SLIDE) & (run.truth("vx") > SLIDE_SPEED)
    scored = run.moving & (run.time >= SETTLING)
    return STEP * wrong.sum(), line, [rows[scored] for rows in (run.table["sideslip"], truth, std, sliding)]


@dataclass(frozen=True)
class RolloverSweep:
    """Does the warning come in time, and only when needed? Each drive has a random perturbation."""

    drives: int
    offenders: list  # a line for each drive with a late or a needless warning
    leads: np.ndarray  # s for which each event's warning had been on when |LTR| reached 0.7
    needless: float  # s
    flickers: int

    @classmethod
    def over(cls, seeds):
        judged = in_parallel(_judge_rollover, rollover_drives(seeds), seeds)
        lines, leads, needless, flickers = zip(*judged, strict=True)
        return cls(len(lines), list(filter(None, lines)), np.concatenate(leads), sum(needless), sum(flickers))

    @property
    def in_time(self):
        return np.mean(_in_time(self.leads)) if self.leads.size else 1.0

    @property
    def passed(self):
        return self.in_time >= LEAST_WARNED and not self.needless

    def figures(self):
        """Each one's meaning, value and target."""
        return [
            ("Drives", f"{self.drives}", ""),
            (f"Events that pass {EVENT_LTR}", f"{self.leads.size}", ""),
            (f"Warned of before {WARNING_LTR}", f"{self.in_time:.1%}", f"{LEAST_WARNED:.0%}"),
            ("Median lead", f"{np.median(self.leads):.2f} s" if self.leads.size else "", ""),
            ("`needless_warning`, in all", f"{self.needless:.2f} s", "0"),
            ("`warning_flicker`, in all", f"{self.flickers:.0f}", ""),
        ]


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
    line = f"{drive.name}: {'; '.join(faults)}\n    {drive.story}" if faults else ""
    return line, np.array(list(leads.values())), needless, run.measure("warning_flicker")


def _in_time(seconds):
    """A lead of one step is a warning that comes with the crossing, not before it."""
    return seconds > 1.5 * STEP


def describe(sweep):
    figures = [
        f"{what}: {value}" + (f" (target {aim})" if aim else "") for what, value, aim in sweep.figures()
    ]
    return "\n".join([*sweep.offenders, *figures])


def main():
    sweeps = {"sideslip": SideslipSweep, "rollover": RolloverSweep}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sweep", choices=sweeps)
    parser.add_argument("first", nargs="?", type=int, default=SEEDS.start, help="the first seed")
    parser.add_argument("stop", nargs="?", type=int, default=SEEDS.stop, help="the seed after the last")
    arguments = parser.parse_args()
    if not 0 <= arguments.first < arguments.stop:
        parser.error(f"there are no seeds from {arguments.first} up to {arguments.stop}")
    sweep = sweeps[arguments.sweep].over(range(arguments.first, arguments.stop))
    print(describe(sweep))
    return 0 if sweep.passed else 1


if __name__ == "__main__":
    sys.exit(main())
