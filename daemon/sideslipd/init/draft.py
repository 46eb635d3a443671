"""Picks the likeliest signal for each sensor from a DBC, and with a log, only what that car really sends."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sideslipd.bus import j1939
from sideslipd.bus.dbc import Database, Definition, Flaw, find_definition
from sideslipd.config.load import missing_sensors
from sideslipd.errors import ConfigError, InputError
from sideslipd.init import companions, rules, standard
from sideslipd.init.companions import Flag
from sideslipd.init.rules import RULES, Candidate
from sideslipd.init.traffic import Stream, Traffic
from sideslipd.records import SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Frame, Sensor

# Scores, on the scale of the rules'. Sensors in one message are sampled together, and need fewer IDs.
PER_SENSOR_IN_MESSAGE = 1.0
GUARDED = 0.4  # by a quality flag or a counter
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


class Refusal(NamedTuple):
    """A signal whose name fits a sensor, and why it is not used."""

    name: str
    reason: str
    score: float = 0.0
    is_sound: bool = False  # the DBC has nothing against it


@dataclass(frozen=True, slots=True)
class Draft:
    main: dict[Sensor, Choice]
    extras: dict[Sensor, Choice]  # `check` cannot test them all, so the user must opt in
    reverse: tuple[Definition, Flag, Stream | None] | None
    refused: defaultdict[Sensor, list[Refusal]]  # the nearest miss first

    @property
    def missing(self) -> list[str]:
        return missing_sensors(self.main)


def draft_config(database: Database, frames: Iterable[Frame] | None = None) -> Draft:
    traffic = None if frames is None else Traffic(frames, database)
    if traffic and traffic.main_channel is None:
        raise InputError(f"the log holds none of the messages in {database.path}. Is it that car's DBC?")

    scored: defaultdict[Sensor, list[tuple[float, Choice]]] = defaultdict(list)
    refused: defaultdict[Sensor, list[Refusal]] = defaultdict(list)
    gears: list[tuple[Definition, Flag, Stream | None]] = []
    for definition, ambiguous in _definitions(database, refused):
        streams = traffic.streams(definition) if traffic else None
        usable = []
        for candidate in _candidates(definition):
            if candidate.signal.name in ambiguous:
                continue
            verdict = _judge(candidate, streams)
            if isinstance(verdict, Choice):
                usable.append(verdict)
            else:
                refused[candidate.sensor].append(verdict)
        for choice in usable:
            scored[choice.best.sensor].append((_score(choice, usable), choice))
        if (gear := companions.reverse_gear(definition)) and gear.signal.name not in ambiguous:
            origins = (
                [None] if streams is None else [s for s in streams if s.is_main and not s.lack(gear.signal)]
            )
            gears += [(definition, gear, stream) for stream in origins[:1]]

    choices = _choose(scored, refused)
    main = {s: choices.pop(s) for s in (*MAIN_SENSORS, Sensor.SPEED) if s in choices}
    for refusals in refused.values():
        refusals.sort(key=lambda refusal: (not refusal.is_sound, -refusal.score))
    return Draft(main, choices, min(gears, key=lambda gear: gear[1].assumed, default=None), refused)


def _definitions(
    database: Database, refused: defaultdict[Sensor, list[Refusal]]
) -> Iterator[tuple[Definition, Collection[str]]]:
    """The messages with a promising name in them, each with the signals that a config cannot name.

    Parsing the others would take most of the time.
    """
    standard_names = {
        database.ids[i, True] for i in database.j1939_ids if j1939.pgn(i) in standard.PARAMETERS
    }
    for name in database.names:
        found: dict[Definition, None] = {}
        problems: dict[str, str] = {}
        for signal in dict.fromkeys(database.signal_names(name)):
            sensors = list(rules.sensors_named(name, signal))
            if not (
                sensors
                or name in standard_names
                or rules.wheels_named(signal)
                or companions.may_be_gear(signal)
            ):
                continue
            try:
                definition = find_definition([database], name, signal)
            except (ConfigError, ValueError) as error:
                problems[signal] = str(error).removesuffix(".")
            else:
                found[definition] = None
                if signal in definition.flaws:
                    problems[signal] = _flaw_text(definition.flaws[signal])
            for sensor in sensors if signal in problems else ():
                refused[sensor].append(Refusal(f"{name}.{signal}", problems[signal], rules.KNOWN_UNIT))
        yield from ((definition, problems) for definition in found)


def _flaw_text(flaw: Flaw) -> str:
    return f"on line {flaw.line} of the DBC, {flaw.problem}" if flaw.line else flaw.problem


def _candidates(definition: Definition) -> Iterator[Candidate]:
    by_place = list(standard.standard_candidates(definition)) if standard.is_standard(definition) else []
    yield from by_place
    by_name: defaultdict[Sensor, list[Candidate]] = defaultdict(list)
    for candidate in rules.find_candidates(definition):
        if all(candidate.sensor is not placed.sensor for placed in by_place):
            by_name[candidate.sensor].append(candidate)
    for found in by_name.values():
        yield from sorted(found, key=lambda each: (bool(each.objection), -each.score))[:MAX_CANDIDATES]


def _judge(candidate: Candidate, streams: Sequence[Stream] | None) -> Choice | Refusal:
    if candidate.objection:
        return Refusal(candidate.name, candidate.objection, candidate.score)
    flags = list(companions.quality_flags(candidate))
    if streams is None:
        return Choice(candidate, flags, None)
    reasons = []
    for stream in streams:
        if reason := _contradiction(candidate, flags, stream):
            reasons.append(reason)
        else:  # A flag whose meaning was only assumed is now either borne out, or dropped.
            held = [flag for flag in flags if not flag.values or stream.shows(flag.signal, flag.values)]
            return Choice(candidate, [flag._replace(assumed=False) for flag in held], stream)
    reasons.append(f"the log has no frame of its message, {candidate.definition.message.frame_id:#x}")
    return Refusal(candidate.name, reasons[0], candidate.score, is_sound=True)


def _contradiction(candidate: Candidate, flags: Sequence[Flag], stream: Stream) -> str | None:
    """What these frames show against the candidate, if anything."""
    length = candidate.definition.message.length
    if not stream.is_main and stream.length != length:
        return f"its ID is only on {stream.channel!r}, in frames of {stream.length} bytes and not {length}"
    sign, known_flags = companions.sign_bit(candidate), [flag for flag in flags if not flag.assumed]
    needed = [*candidate.terms, companions.fine_part(candidate), sign and sign.signal]
    for signal in (*filter(None, needed), *(flag.signal for flag in known_flags)):
        if lack := stream.lack(signal):
            return lack
    for term in candidate.terms:
        if not stream.measures(term):
            return f"in the log {term.name} never has a valid value, and is mostly {stream.usual(term)}"
    for flag in known_flags:
        if not stream.shows(flag.signal, flag.values):
            return f"in the log its flag {flag.signal.name} is mostly {stream.usual(flag.signal)}"
    return None


def _score(choice: Choice, in_message: Sequence[Choice]) -> float:
    candidate = choice.best
    company = len({other.best.sensor for other in in_message} & set(MAIN_SENSORS))
    unsigned = companions.is_magnitude(candidate) and not companions.sign_bit(candidate)
    guards = any(flag.values for flag in choice.flags) + bool(companions.counter(candidate.definition))
    return (
        candidate.score
        + PER_SENSOR_IN_MESSAGE * company
        + UNSIGNED * unsigned
        + GUARDED * guards
        + OTHER_CHANNEL * bool(choice.stream and not choice.stream.is_main)
    )


def _choose(
    scored: defaultdict[Sensor, list[tuple[float, Choice]]], refused: defaultdict[Sensor, list[Refusal]]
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
                refused[best.sensor].append(Refusal(best.name, reason, best.score, is_sound=True))
    if WHEEL_SPEEDS[0] in choices:
        choices.pop(Sensor.SPEED, None)
    return choices
