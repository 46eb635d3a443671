"""Picks the likeliest signal for each sensor from a DBC, and with a log, only what that car really sends."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from sideslipd.bus.dbc import Database, Definition
from sideslipd.config.load import missing_sensors
from sideslipd.errors import InputError
from sideslipd.init import companions
from sideslipd.init.companions import Flag
from sideslipd.init.rules import RULES, Candidate, find_candidates
from sideslipd.init.traffic import Traffic
from sideslipd.records import SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Frame, Sensor

# Scores, on the scale of the rules'. Sensors in one message are sampled together, and need fewer IDs.
PER_SENSOR_IN_MESSAGE = 1.0
GUARDED = 0.4  # by a quality flag or a counter
UNSIGNED = -4.0  # it swings both ways, but no sign bit is to be found

MAIN_SENSORS = (Sensor.YAW_RATE, Sensor.ACCEL_X, Sensor.ACCEL_Y, Sensor.STEERING_WHEEL_ANGLE, *WHEEL_SPEEDS)


@dataclass(frozen=True, slots=True)
class Choice:
    best: Candidate
    flags: list[Flag]
    others: list[Candidate]


@dataclass(frozen=True, slots=True)
class Draft:
    database: Database
    traffic: Traffic | None
    main: dict[Sensor, Choice]
    extras: dict[Sensor, Choice]  # `check` cannot test them all, so the user must opt in
    reverse: tuple[Definition, Flag] | None

    @property
    def missing(self) -> list[str]:
        return missing_sensors(self.main)


def draft_config(database: Database, frames: Iterable[Frame] | None = None) -> Draft:
    definitions = list(database.sound_definitions())
    traffic = None
    if frames is not None:
        traffic = Traffic(frames, database.ids)
        definitions = [definition for definition in definitions if traffic.frames(definition.message)]
        if not definitions:
            raise InputError(f"the log holds none of the messages in {database.path}. Is it that car's DBC?")

    scored: dict[Sensor, list[tuple[float, Candidate, list[Flag]]]] = defaultdict(list)
    for definition in definitions:
        usable = [
            (c, flags) for c in find_candidates(definition) if (flags := _flags(c, traffic)) is not None
        ]
        company = len({candidate.sensor for candidate, _ in usable} & set(MAIN_SENSORS))
        for candidate, flags in usable:
            unsigned = companions.is_magnitude(candidate) and not companions.sign_bit(candidate)
            score = candidate.score + PER_SENSOR_IN_MESSAGE * company + UNSIGNED * unsigned
            score += GUARDED * (any(flag.values for flag in flags) + bool(companions.counter(definition)))
            scored[candidate.sensor].append((score, candidate, flags))

    choices: dict[Sensor, Choice] = {}
    for sensor in RULES:
        taken = {choice.best.name for choice in choices.values()}
        ranked = sorted((each for each in scored[sensor] if each[1].name not in taken), key=lambda e: -e[0])
        if ranked:
            choices[sensor] = Choice(ranked[0][1], ranked[0][2], [each[1] for each in ranked[1:]])
    for group in (WHEEL_SPEEDS, SUSPENSIONS, WHEEL_TORQUES):
        if not choices.keys() >= set(group):
            choices = {sensor: choice for sensor, choice in choices.items() if sensor not in group}
    if WHEEL_SPEEDS[0] in choices:
        choices.pop(Sensor.SPEED, None)

    main = {s: choices.pop(s) for s in (*MAIN_SENSORS, Sensor.SPEED) if s in choices}
    gears = ((d, gear) for d in definitions if (gear := companions.reverse_gear(d)))
    return Draft(database, traffic, main, choices, min(gears, key=lambda g: g[1].assumed, default=None))


def _flags(candidate: Candidate, traffic: Traffic | None) -> list[Flag] | None:
    """Its quality flags, or None if the log shows that it is not valid on this car."""
    message, flags = candidate.definition.message, list(companions.quality_flags(candidate))
    if traffic is None:
        return flags
    untrue = [flag for flag in flags if flag.values and not traffic.shows(message, flag.signal, flag.values)]
    if not traffic.measures(message, candidate.signal) or any(not flag.assumed for flag in untrue):
        return None
    return [flag._replace(assumed=False) for flag in flags if flag not in untrue]
