"""Writes a draft as commented YAML."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping

from sideslipd.bus.checksums import VW_DATA_IDS
from sideslipd.bus.dbc import Definition
from sideslipd.bus.mapping import CLASSIC_LENGTH
from sideslipd.config.units import Quantity, parse_unit
from sideslipd.init import companions
from sideslipd.init.companions import Flag
from sideslipd.init.draft import Choice, Draft
from sideslipd.init.traffic import Traffic
from sideslipd.records import WHEEL_SPEEDS, Sensor

MAX_ALTERNATIVES = 2

_HEADER = """\
# A draft from `sideslipd init`. Fill in the vehicle's figures, then test it on a drive with some turns:
#     sideslipd check --config THIS_FILE LOG
# A DBC's signs and scales are often wrong, and only that test shows it."""
_FIGURES = {
    "mass": "kg, with the driver",
    "wheelbase": "m",
    "cg_to_front_axle": "m: the wheelbase times the rear axle's share of the weight",
    "cg_height": "m: about 0.38 of the roof's height",
    "track_front": "m",
    "track_rear": "m",
    "steering_ratio": "steering wheel angle over road wheel angle: `check` estimates it",
}
_RADIUS = {"wheel_radius": "m, rolling: the wheel speeds are angular"}


def render(draft: Draft) -> str:
    sections = ([_HEADER], _vehicle(draft), _bus(draft), _sensors(draft), _messages(draft))
    return "\n\n".join(filter(None, map("\n".join, sections))) + "\n"


def shortfalls(draft: Draft) -> list[str]:
    """What the DBC lacks, in plain sentences."""
    source = "The DBC and the log have" if draft.traffic else "The DBC has"
    sentences = []
    if draft.missing:
        sentences += [f"{source} no signal that looks like {name}." for name in draft.missing]
        sentences.append("sideslipd cannot run without that. Name it by hand, or add it to the DBC.")
    if Sensor.ACCEL_X not in draft.main:
        sentences.append(f"{source} no signal that looks like accel_x, which is optional.")
    return sentences


def _vehicle(draft: Draft) -> Iterator[str]:
    units = (draft.main[wheel].best.signal.unit or "" for wheel in WHEEL_SPEEDS if wheel in draft.main)
    angular = any(parsed[0] is Quantity.ANGULAR_RATE for unit in units if (parsed := parse_unit(unit)))
    yield "vehicle:"
    for key, meaning in (_FIGURES | _RADIUS if angular else _FIGURES).items():
        yield f"  {key + ':':<25}# {meaning}"
    yield f"  {'# driven_axle: all':<25}# or front, or rear"


def _bus(draft: Draft) -> Iterator[str]:
    traffic, messages = draft.traffic, [definition.message for definition in _in_use(draft)]
    yield "bus:"
    yield f"  channel: {_flow(traffic.channel if traffic and traffic.channel else 'can0')}"
    yield f"  dbc: {_flow(str(draft.database.path.resolve()))}"
    logged_fd = traffic and any(frame.fd for message in messages for frame in traffic.frames(message))
    if logged_fd or any(message.length > CLASSIC_LENGTH for message in messages):
        yield "  fd: true"


def _sensors(draft: Draft) -> Iterator[str]:
    yield "sensors:"
    yield from (f"  # {sentence}" for sentence in shortfalls(draft))
    for sensor, choice in draft.main.items():
        yield from (f"  {line}" for line in _sensor(sensor, choice))
    extras = [line for sensor, choice in draft.extras.items() for line in _sensor(sensor, choice)]
    if draft.reverse:
        definition, gear = draft.reverse
        keys = {"signal": f"{definition.message.name}.{gear.signal.name}", "equals": gear.values}
        extras.append(f"reverse: {_flow(keys)}")
    if extras:
        yield "  # Optional. Confirm that each is on the bus and has the right sign, then uncomment it."
        yield from (f"  # {line}" for line in extras if not line.startswith("#"))


def _sensor(sensor: Sensor, choice: Choice) -> Iterator[str]:
    best, message = choice.best, choice.best.definition.message.name
    if choice.others and sensor not in WHEEL_SPEEDS[1:]:
        yield f"# Or {', or '.join(other.name for other in choice.others[:MAX_ALTERNATIVES])}."
    flags = [flag for flag in choice.flags if flag.values]
    for unclear in (flag.signal.name for flag in choice.flags if not flag.values):
        yield f"# If you know the good values of {message}.{unclear}, list them in `valid_when`."
    fine, sign = companions.fine_part(best), companions.sign_bit(best)
    if companions.is_magnitude(best) and not sign:
        yield "# This signal is never negative. It needs an `offset`, or a sign bit in `negative_when`."

    def condition(key: str, flags: Iterable[Flag]) -> Iterator[str]:
        for number, flag in enumerate(flags):
            yield from [] if number else [f"{key}:"]
            remark = "  # assumed: the DBC does not name its values" * flag.assumed
            yield f"  {_flow(f'{message}.{flag.signal.name}')}: {_flow(flag.values)}{remark}"

    details = [*condition("negative_when", [sign] if sign else []), *condition("valid_when", flags)]
    if best.guessed_unit:
        details.insert(0, f"unit: {best.guessed_unit}  # guessed from its range: the DBC gives no known unit")
    signal = _flow((best.name, f"{message}.{fine.name}") if fine else best.name)
    unit = "" if best.guessed_unit else f"  # {' '.join((best.signal.unit or '').split())}"
    if details or fine:
        yield f"{sensor.key}:"
        yield from (f"  {line}" for line in (f"signal: {signal}{unit}", *details))
    else:
        yield f"{sensor.key}: {signal}{unit}"


def _messages(draft: Draft) -> Iterator[str]:
    lines = []
    for definition in _in_use(draft):
        if checks := list(_checks(definition, draft.traffic)):
            lines += [f"  {_flow(definition.message.name)}:", *(f"    {check}" for check in checks)]
    yield from ["messages:", *lines] if lines else []


def _checks(definition: Definition, traffic: Traffic | None) -> Iterator[str]:
    message = definition.message
    counter, checksum = companions.counter(definition), companions.checksum(definition)
    if counter and (traffic is None or traffic.counts(message, counter)):
        yield f"counter: {_flow(counter.name)}"
    if traffic and (proven := traffic.checksum(message, checksum)):
        yield f"checksum: {_flow(proven)}"
    elif checksum:
        # A wrong kind would reject every frame, so this stays a comment.
        like_vw = message.frame_id in VW_DATA_IDS and (checksum.start, checksum.length) == (0, 8)
        keys = {"signal": checksum.name, "kind": "vw_mqb" if like_vw and not traffic else "KIND"}
        remark = "the log bears out no known kind" if traffic else "`init --log` finds the kind"
        yield f"# checksum: {_flow(keys)}  # {remark}"


def _in_use(draft: Draft) -> Iterable[Definition]:
    definitions = (choice.best.definition for choice in draft.main.values())
    return {definition.message.name: definition for definition in definitions}.values()


def _flow(value: object) -> str:
    """A value as YAML on one line."""
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key}: {_flow(item)}' for key, item in value.items())}}}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_flow, value))}]"
    plain = re.fullmatch(r"(?!null$)[\w/][\w./-]*|-\d+", str(value), re.IGNORECASE)
    return str(value) if plain else json.dumps(value, ensure_ascii=False)
