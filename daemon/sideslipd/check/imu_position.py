"""Finds where the inertial unit sits: away from the centre of gravity, it also feels the yaw motion."""

from sideslipd.check.drive import Drive
from sideslipd.check.findings import TURNS
from sideslipd.check.fitting import fit
from sideslipd.check.models import AXES, Models
from sideslipd.check.verdicts import POSITION, UNKNOWN, Measure, Verdict, combine

SEARCH = 2.0  # m: each coordinate's standard deviation before the drive is seen
SAME_FILTER = 0.012  # s: the standard deviation of the lag between one unit's signals
X_FLOOR = 0.15  # m of doubt, since the centre of gravity's own place is a guess
RESPONSE_DOUBT = 3.0  # m more for each second of the tires' response time, which passes for a position
OVERHANG = 1.0  # m beyond an axle, at the most
# What a position leaves unexplained, over what a lag does.
IS_LAG = 1.1
MAY_BE_LAG = 0.8
WAYS = {"x": ("behind", "ahead of"), "y": ("right of", "left of")}


def check_position(drive: Drive) -> bool:
    """False if the unit may be far from the config's place, and no mend has moved it."""
    car, models = drive.car, Models(drive)
    across, along = sorted(AXES, key=models.forward_share)
    by_turns = fit(drive[across], models.accelerometer(across, SEARCH), lag_spread=SAME_FILTER)
    by_pushes = fit(
        drive[along], models.accelerometer(along, SEARCH)
    )  # This axis often has a lag of its own.
    x = combine(each.unknowns.get("x", UNKNOWN) for each in (by_turns, by_pushes)).times(SEARCH)
    x = x.widened(X_FLOOR).widened(RESPONSE_DOUBT * models.response_time()).rounded(2)
    y = by_pushes.unknowns.get("y", UNKNOWN).times(SEARCH).rounded(2)

    caveat = ""
    if abs(x.value) >= POSITION.advice:
        by_lag = fit(drive[across], models.accelerometer(across))
        if 1 - by_turns.match > IS_LAG * (1 - by_lag.match):
            x = UNKNOWN
        elif 1 - by_turns.match > MAY_BE_LAG * (1 - by_lag.match):
            caveat = ". A lag between yaw_rate and accel_y looks much the same, so confirm where it sits."
    verdict = _judge(drive, "x", x, -car.cg_to_rear_axle - OVERHANG, car.cg_to_front_axle + OVERHANG, caveat)
    _judge(drive, "y", y, -car.track_front / 2, car.track_front / 2)
    return verdict.is_wrong or abs(x.value) < POSITION.advice


def _judge(drive: Drive, name: str, error: Measure, low: float, high: float, caveat: str = "") -> Verdict:
    """A place outside the car, from `low` to `high`, means that something else was taken for it."""
    position, index = list(drive.car.imu_position), "xy".index(name)
    place = "the config's place" if any(position) else "the centre of gravity"
    position[index] = round(position[index] + error.value, 2)
    verdict = POSITION.judge(error)
    text = f"{abs(error.value):.2f} ± {error.doubt:.2f} m {WAYS[name][error.value > 0]} {place}"
    if error.doubt >= SEARCH or (verdict is not Verdict.OK and not low < position[index] < high):
        verdict, text = Verdict.UNJUDGED, f"{name} unknown"
    elif verdict.is_wrong:
        text = f"the unit is {text}{caveat}"
        drive.mend_figure("imu_position", tuple(position))
    drive.report.add(verdict, "imu_position", name, text, TURNS)
    return verdict
