"""Picks the likeliest signal for each sensor from a DBC, and with a log, only what that car really sends."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sideslipd.bus import j1939
from sideslipd.bus.dbc import Database, Definition, find_definition
from sideslipd.config.load import missing_sensors
from sideslipd.errors import ConfigError, InputError
from sideslipd.init import companions, j1939_signals, rules
from sideslipd.init.companions import Flag
from sideslipd.init.rules import RULES, Candidate
from sideslipd.init.traffic import Stream, Traffic
from sideslipd.records import SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Frame, Sensor

# Scores, on the scale of the rules'. Sensors in one message are sampled together, and need fewer IDs.
PER_SENSOR_IN_MESSAGE = 1.0
PROTECTED = 0.4  # by a quality flag or a counter
UNSIGNED = -4.0  # it swings both ways, but no sign bit is to be found
OTHER_CHANNEL = -20.0  # a last resort, since the same ID may mean something else on another bus
# Of one message's candidates for a sensor. Each is compared with every other signal, so this bounds the time.
MAX_CANDIDATES = 8

MAIN_SENSORS = (Sensor.YAW_RATE, Sensor.ACCEL_X, Sensor.ACCEL_Y, Sensor.STEERING_WHEEL_ANGLE, *WHEEL_SPEEDS)


@dataclass(frozen=True, slots=True)
class Choice:
    best: Candidate
    flags: list[Flag]
    stream: Stream | None  # None without a log
    others: Sequence[Candidate] = ()


class Rejection(NamedTuple):
    """A signal whose name fits a sensor, and why it is not used."""

    name: str
    reason: str
    score: float = 0.0
    valid_in_dbc: bool = False  # only the log, or a missing wheel, rules it out


@dataclass(frozen=True, slots=True)
class Draft:
    main: dict[Sensor, Choice]
    extras: dict[Sensor, Choice]  # `check` cannot test them all, so the user must opt in
    reverse: tuple[Definition, Flag, Stream | None] | None
    rejected: defaultdict[Sensor, list[Rejection]]  # the nearest miss first

    @property
    def missing(self) -> list[str]:
        return missing_sensors(self.main)


def draft_config(database: Database, frames: Iterable[Frame] | None = None) -> Draft:
    traffic = None if frames is None else Traffic(frames, database)
    if traffic and traffic.main_channel is None:
        raise InputError(f"the log holds none of the messages in {database.path}. Is it that car's DBC?")

    scored: defaultdict[Sensor, list[tuple[float, Choice]]] = defaultdict(list)
    rejected: defaultdict[Sensor, list[Rejection]] = defaultdict(list)
    gears: list[tuple[Definition, Flag, Stream | None]] = []
    for definition, ambiguous in _definitions(database, rejected):
        streams = traffic.streams(definition) if traffic else None
        usable = []
        for candidate in (each for each in _candidates(definition) if each.signal.name not in ambiguous):
            result = _evaluate(candidate, streams)
            if isinstance(result, Choice):
                usable.append(result)
            else:
                rejected[candidate.sensor].append(result)
        for choice in usable:
            scored[choice.best.sensor].append((_score(choice, usable), choice))
        if (gear := companions.reverse_gear(definition)) and gear.signal.name not in ambiguous:
            if streams is None:
                gears.append((definition, gear, None))
            else:
                gears += [
                    (definition, gear, s) for s in streams if s.is_main and not s.why_absent(gear.signal)
                ]

    choices = _choose(scored, rejected)
    main = {s: choices.pop(s) for s in (*MAIN_SENSORS, Sensor.SPEED) if s in choices}
    for rejections in rejected.values():
        rejections.sort(key=lambda rejection: (not rejection.valid_in_dbc, -rejection.score))
    return Draft(main, choices, min(gears, key=lambda gear: gear[1].assumed, default=None), rejected)


def _definitions(
    database: Database, rejected: defaultdict[Sensor, list[Rejection]]
) -> Iterator[tuple[Definition, Collection[str]]]:
    """The messages with a promising name in them, each with the signals that a config cannot name.

    Parsing the others would take most of the time.
    """
    j1939_names = {
        database.ids[i, True] for i in database.j1939_ids if j1939.pgn(i) in j1939_signals.PARAMETERS
    }
    for name in database.names:
        found: dict[Definition, None] = {}
        unusable: set[str] = set()
        for signal in dict.fromkeys(database.signal_names(name)):
            sensors = list(rules.sensors_named(name, signal))
            if sensors or name in j1939_names or rules.wheels_named(signal) or companions.may_be_gear(signal):
                try:
                    found[find_definition([database], name, signal)] = None
                except (ConfigError, ValueError) as error:
                    unusable.add(signal)
                    reason = str(error).removesuffix(".")
                    for sensor in sensors:
                        rejected[sensor].append(Rejection(f"{name}.{signal}", reason, rules.KNOWN_UNIT))
        yield from ((definition, unusable) for definition in found)


def _candidates(definition: Definition) -> Iterator[Candidate]:
    by_standard = list(j1939_signals.find_candidates(definition))
    yield from by_standard
    by_name: defaultdict[Sensor, list[Candidate]] = defaultdict(list)
    for candidate in rules.find_candidates(definition):
        if all(candidate.sensor is not known.sensor for known in by_standard):
            by_name[candidate.sensor].append(candidate)
    for found in by_name.values():
        yield from sorted(found, key=lambda each: (bool(each.rejection_reason), -each.score))[:MAX_CANDIDATES]


def _evaluate(candidate: Candidate, streams: Sequence[Stream] | None) -> Choice | Rejection:
    if candidate.rejection_reason:
        return Rejection(candidate.name, candidate.rejection_reason, candidate.score)
    flags = list(companions.quality_flags(candidate))
    if streams is None:
        return Choice(candidate, flags, None)
    reasons = []
    for stream in streams:
        if reason := _conflict_with_log(candidate, flags, stream):
            reasons.append(reason)
        else:  # A flag whose meaning was only assumed is now either confirmed, or dropped.
            held = [flag for flag in flags if not flag.values or stream.is_mostly(flag.signal, flag.values)]
            return Choice(candidate, [flag._replace(assumed=False) for flag in held], stream)
    reasons.append(f"the log has no frame of its message, {candidate.definition.message.frame_id:#x}")
    return Rejection(candidate.name, reasons[0], candidate.score, valid_in_dbc=True)


def _conflict_with_log(candidate: Candidate, flags: Sequence[Flag], stream: Stream) -> str | None:
    """Why these frames rule the candidate out, if they do."""
    length = candidate.definition.message.length
    if not stream.is_main and stream.length != length:
        return f"its ID is only on {stream.channel!r}, in frames of {stream.length} bytes and not {length}"
    sign, known_flags = companions.sign_bit(candidate), [flag for flag in flags if not flag.assumed]
    needed = [*candidate.terms, companions.fine_part(candidate), sign and sign.signal]
    for signal in (*filter(None, needed), *(flag.signal for flag in known_flags)):
        if reason := stream.why_absent(signal):
            return reason
    for term in candidate.terms:
        if not stream.has_valid_value(term):
            return f"in the log {term.name} never has a valid value, and is mostly {stream.commonest(term)}"
    for flag in known_flags:
        if not stream.is_mostly(flag.signal, flag.values):
            return f"in the log its flag {flag.signal.name} is mostly {stream.commonest(flag.signal)}"
    return None


def _score(choice: Choice, in_message: Sequence[Choice]) -> float:
    candidate = choice.best
    shared = len({other.best.sensor for other in in_message} & set(MAIN_SENSORS))
    unsigned = companions.is_magnitude(candidate) and not companions.sign_bit(candidate)
    checks = any(flag.values for flag in choice.flags) + bool(companions.counter(candidate.definition))
    return (
        candidate.score
        + PER_SENSOR_IN_MESSAGE * shared
        + UNSIGNED * unsigned
        + PROTECTED * checks
        + OTHER_CHANNEL * bool(choice.stream and not choice.stream.is_main)
    )


def _choose(
    scored: defaultdict[Sensor, list[tuple[float, Choice]]], rejected: defaultdict[Sensor, list[Rejection]]
) -> dict[Sensor, Choice]:
    choices: dict[Sensor, Choice] = {}
    for sensor in RULES:
        taken = {choice.best.name for choice in choices.values()}
        ranked = [c for _, c in sorted(scored[sensor], key=lambda each: -each[0]) if c.best.name not in taken]
        if ranked:
            choices[sensor] = replace(ranked[0], others=[other.best for other in ranked[1:]])
    for group in (WHEEL_SPEEDS, SUSPENSIONS, WHEEL_TORQUES):
        if absent := [sensor.key for sensor in group if sensor not in choices]:
            for best in [choices.pop(sensor).best for sensor in group if sensor in choices]:
                reason = f"it is of no use without {', '.join(absent)}"
                rejected[best.sensor].append(Rejection(best.name, reason, best.score, valid_in_dbc=True))
    if WHEEL_SPEEDS[0] in choices:
        choices.pop(Sensor.SPEED, None)
    return choices
