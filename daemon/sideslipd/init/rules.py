"""Which signals of a DBC could be which sensor, going by their names, units and ranges alone.

Each pattern is searched for in a name's words: `VehYawComp_W_Actl` is `veh yaw comp w actl`. The words are
English, German and French, as in the public files.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cantools.database.can import Signal

from sideslipd.bus import signals
from sideslipd.bus.dbc import Definition
from sideslipd.bus.fault_codes import means_invalid
from sideslipd.config.units import QUANTITIES, Quantity, parse_unit, si_factor
from sideslipd.config.vehicle import WHEEL_RADIUS
from sideslipd.records import SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Sensor

MIN_BITS = 8
MAX_QUOTED = 30  # characters of a unit
# Scores. A unit outweighs all else, for a signal without one is often not scaled either.
KNOWN_UNIT = 10.0
SECOND_BEST_WORD = -1.5
OWN_MESSAGE = 1.0  # the message is named as a sensor's, so it is no copy
HAS_FAULT_CODES = 0.5
PER_BIT = 0.02
HIGH_RESOLUTION = 0.1
LAST_RESORT = -KNOWN_UNIT - 2  # its name is terse, or its range narrow
ONLY_A_CORNER = -3.0  # nothing but its unit says that it is a wheel's speed


class Rule(NamedTuple):
    pattern: str
    full_scale: tuple[float, float]  # bounds on the signal's largest value, in SI units
    guesses: tuple[str, ...] = ()  # units to try where the DBC gives none
    corner: str = ""  # a second pattern, which the signal's own name must match
    terse: str = "(?!)"  # a name that needs a stated unit, and is taken only if there is no better


_ACCEL = r"\b(acc|accel\w*|a|g|gl( \d)?)\b|beschl"
_CORNERS = (
    r"\b(fl|lf|vl|vxfl|avg|fr(n?t)? l|front( axle)? left|left front|frnt left|vorne? links)\b",
    r"\b(fr(?! l\b)|rf|vr|vxfr|avd|frn?t r|front( axle)? right|right front|frnt right|vorne? rechts)\b",
    r"\b(rl|lr|hl|vxrl|arg|(r[er]|bck|rear) l|rear( axle)? left|left rear|hinten links)\b",
    r"\b(rr(?! l\b)|hr|vxrr|ard|(re|bck|rear) r|rear( axle)? right|right rear|hinten rechts)\b",
)
_WHEEL_SPEED = r"\b(wheels?|whl|wss?|roues?)\b|wheelsp|radgeschw|raddrehz|\bvx|\b(speed|spd)\b"
_RATE = (0.5, 25.0), ("deg/s", "rad/s")
_ACCELERATION = (7.0, 170.0), ("m/s^2", "g")


def _acceleration(axis: str, terse: str) -> Rule:
    return Rule(rf"^(?=.*({_ACCEL}))(?=.*\b({axis}))", *_ACCELERATION, terse=rf"\b({terse})$")


RULES = {
    Sensor.YAW_RATE: Rule(r"\byaw|\bgier|lacet|^yr$|\b(gyro|omega) z\b", *_RATE, terse=r"\byr$"),
    Sensor.ACCEL_X: _acceleration(r"lon\b|long|lgt|la?engs|längs|x\b", "ax|long? ac"),
    Sensor.ACCEL_Y: _acceleration(r"lat\b|later|quer|transv|y\b", "ay|lat ac"),
    Sensor.STEERING_WHEEL_ANGLE: Rule(
        r"^(?=.*\b(ste|steer\w*|str|strg|st ?w|sas)\b)(?=.*\b(an|ang|angl|angle)\b)"
        r"|lenk(rad)?w|\b(lrw|swa|ssa)$|angle volant",
        (3.0, 120.0),
        ("deg", "rad"),
        terse=r"\b(sas|steer\w* (wh(ee)?l )?pos(ition)?)$",
    ),
    **{
        wheel: Rule(_WHEEL_SPEED, (30.0, 1200.0), ("km/h", "m/s"), corner)
        for wheel, corner in zip(WHEEL_SPEEDS, _CORNERS, strict=True)
    },
    Sensor.SPEED: Rule(
        r"\bveh(icle)? (speed|spd|v)\b(?!.* whl)|^speed$|\bv signal|fahrzeuggeschw|vitesse vehicule",
        (30.0, 1200.0),
        terse=r"\b(mot|motion|ego|car) (long?\w* )?(speed|spd|vel\w*)$",
    ),
    Sensor.ACCEL_Z: _acceleration(r"ver\b|vert|z\b", "az|vert ac|heave"),
    Sensor.ROLL_RATE: Rule(r"\broll?\b|\bwank|roulis|\b(gyro|omega) x\b", _RATE[0]),
    Sensor.PITCH_RATE: Rule(r"\b(pitch|ptch)|\bnick|tangage|\b(gyro|omega) y\b", _RATE[0]),
    **{
        wheel: Rule(r"susp|height|hght|deflect|travel|hoehe|federweg", (0.05, 7.0), (), corner)
        for wheel, corner in zip(SUSPENSIONS, _CORNERS, strict=True)
    },
    **{
        wheel: Rule(r"torq|\btq\b|moment", (500.0, 1e5), (), corner)
        for wheel, corner in zip(WHEEL_TORQUES, _CORNERS, strict=True)
    },
}
_PATTERNS = [
    (sensor, re.compile(f"{rule.pattern}|{rule.terse}"), re.compile(rule.corner))
    for sensor, rule in RULES.items()
]

# Not a measurement of this car's motion now.
_UNWANTED = re.compile(
    r"\b(re?q\w*|cmd|command\w*|des|desired|t(ar|r)?gt|target|soll\w*|anf\w*|ref|lim\w*|max|min|mx|mn|thres\w*"
    r"|off?se?t|zero|dif+|error|obj\w*|track|trk|lead|radar|cam\w*|lkas?|lta|lane|park\w*|cruise|set|trlr|trailer"
    r"|hitch|disp\w*|dsply|hud|crc|checksum|counter|fraction|fine|temp|index|navigation|pressure|pul|pulses?"
    r"|gl \d z)\b"  # the zero point of Toyota's accelerometers, not a z axis
)
_WRONG_DERIVATIVE = {
    Quantity.ANGLE: re.compile(r"\b(rate|speed|spd|vel\w*|gesch\w*|torque)\b"),
    Quantity.ANGULAR_RATE: re.compile(r"\b(acc|accel\w*|angle|an)\b"),
}
# Derived, coarse or duplicated: worth having only if nothing better is there.
_SECOND_BEST = re.compile(
    r"\b(raw|brute|rough|coarse|alt|related|filt\w*|rel|init|servo|ovr|gnd|roues|epb|fs|calib|slow)\b"
)
_HIGH_RESOLUTION = re.compile(r"\b(hp|hi(gh)? ?res\w*|precise)\b")
_SENSOR_MESSAGE = re.compile(r"\b(sensors?|sas|imu)\b")


@dataclass(frozen=True, slots=True)
class Candidate:
    sensor: Sensor
    definition: Definition
    signal: Signal
    guessed_unit: str | None
    score: float
    rejection_reason: str | None = None  # why it cannot be used, though its name fits
    base: Signal | None = None  # the signal that it is relative to
    caveat: str | None = None

    @property
    def name(self) -> str:
        return f"{self.definition.message.name}.{self.signal.name}"

    @property
    def terms(self) -> list[Signal]:
        return [self.base, self.signal] if self.base else [self.signal]


def sensors_named(message_name: str, signal_name: str) -> Iterator[Sensor]:
    """The sensors that a signal's name speaks of."""
    name = signals.words(signal_name)
    # `STEERING.Angle` and `WHEEL_SPEEDS.FL` make sense only with their message's name.
    texts = (name,) if " " in name else (name, f"{signals.words(message_name)} {name}")
    for sensor, pattern, corner in _PATTERNS:
        if corner.search(name) and any(map(pattern.search, texts)):
            wrong = _WRONG_DERIVATIVE.get(QUANTITIES[sensor])
            if not (wrong and wrong.search(name)):
                yield sensor


def wheels_named(signal_name: str) -> list[Sensor]:
    """The wheel speeds whose corner a signal's name gives."""
    name = signals.words(signal_name)
    return [sensor for sensor, _, corner in _PATTERNS if sensor in WHEEL_SPEEDS and corner.search(name)]


def find_candidates(definition: Definition) -> Iterator[Candidate]:
    for signal in definition.signals.values():
        named = list(sensors_named(definition.message.name, signal.name))
        yield from (_candidate(sensor, definition, signal, 0) for sensor in named)
        if not named and (unit := parse_unit(signal.unit or "")) and unit[0] is Quantity.SPEED:
            for wheel in wheels_named(signal.name):
                yield _candidate(wheel, definition, signal, ONLY_A_CORNER)


def _candidate(sensor: Sensor, definition: Definition, signal: Signal, score: float) -> Candidate:
    rule, message, name = RULES[sensor], signals.words(definition.message.name), signals.words(signal.name)
    known = parse_unit(signal.unit or "") is not None
    terse = bool(re.search(rule.terse, name)) and not re.search(rule.pattern, name)
    # A scale of 1 with no unit is a signal that nobody has worked out.
    guesses = () if known or terse or abs(signal.scale) == 1 else rule.guesses
    guess = next((unit for unit in guesses if _is_likely(sensor, signal, unit)), None)
    rejection_reason, caveat = _rejection_reason(sensor, signal, guess), None
    if not rejection_reason and _full_scale(sensor, signal, guess or signal.unit or "") < rule.full_scale[0]:
        caveat = (
            f"Its range of {_range_text(signal)} is narrow: it saturates there, unless its scale is wrong."
        )
    score += (
        KNOWN_UNIT * known
        + LAST_RESORT * bool(terse or caveat)
        + SECOND_BEST_WORD * len(_SECOND_BEST.findall(f"{message} {name}"))
        + SECOND_BEST_WORD * len(_UNWANTED.findall(message))
        + OWN_MESSAGE * bool(_SENSOR_MESSAGE.search(message))
        + HAS_FAULT_CODES * any(map(means_invalid, signals.labels(signal).values()))
        + PER_BIT * min(signal.length, 16)
        + HIGH_RESOLUTION * bool(_HIGH_RESOLUTION.search(name))
    )
    return Candidate(sensor, definition, signal, guess, score, rejection_reason, caveat=caveat)


def _rejection_reason(sensor: Sensor, signal: Signal, guessed_unit: str | None) -> str | None:
    unit = guessed_unit or signal.unit or ""
    if word := _UNWANTED.search(signals.words(signal.name)):
        return f"by the word {word[0]!r} in its name, it is no measurement of the car's motion"
    if signal.length < MIN_BITS:
        return f"a measurement has {MIN_BITS} bits or more, and it has {signal.length}"
    if parse_unit(unit) is None:
        problem = f"its unit {unit[:MAX_QUOTED]!r} is not known" if unit else "it has no unit"
        return f"{problem}, and its range suggests none"
    try:
        full_scale = _full_scale(sensor, signal, unit)
    except ValueError:
        return f"its unit is {unit[:MAX_QUOTED]!r}, not {QUANTITIES[sensor].value}"
    if full_scale < RULES[sensor].full_scale[0] / 2:
        return f"its range of {_range_text(signal)} is too small"
    return None


def _range_text(signal: Signal) -> str:
    return "{:g} to {:g}".format(*signals.value_range(signal))


def _is_likely(sensor: Sensor, signal: Signal, unit: str) -> bool:
    """Whether this unit makes its range cover a car's, without being absurdly wide."""
    least, most = RULES[sensor].full_scale
    return least <= _full_scale(sensor, signal, unit) <= most


def _full_scale(sensor: Sensor, signal: Signal, unit: str) -> float:
    return si_factor(sensor, unit, WHEEL_RADIUS) * max(map(abs, signals.value_range(signal)))
