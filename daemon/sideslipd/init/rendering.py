"""Writes a draft as commented YAML."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from cantools.database.can import Signal

from sideslipd.bus.dbc import Definition
from sideslipd.bus.frame_format import CLASSIC_LENGTH
from sideslipd.config.units import Quantity, parse_unit
from sideslipd.config.yaml_text import flow
from sideslipd.init import companions
from sideslipd.init.companions import Flag
from sideslipd.init.draft import Choice, Draft, Rejection
from sideslipd.init.traffic import Stream
from sideslipd.records import WHEEL_SPEEDS, Sensor

MAX_ALTERNATIVES = 2
DEFAULT_CHANNEL = "can0"
MAX_REJECTIONS = 3  # for each sensor

_HEADER = """\
# A draft from `sideslipd init`. Fill in the vehicle's parameters, then check it on a drive with turns:
#     sideslipd check --config THIS_FILE LOG --write
# A DBC's signs and scales are often wrong, and only that test shows it."""
_PARAMETERS = {
    "mass": "kg, with the driver",
    "wheelbase": "m",
    "cg_to_front_axle": "m: the wheelbase times the rear axle's share of the weight",
    "cg_height": "m, in the worst case: laden, and loaded high. An empty car's is about 0.38 of its height.",
    "track_front": "m",
    "track_rear": "m",
    "steering_ratio": "steering wheel angle over road wheel angle: `check` estimates it",
}
_RADIUS = {"wheel_radius": "m, rolling: the wheel speeds are angular"}


def render(draft: Draft, dbc: Path) -> str:
    """`dbc` is the path to write for the database."""
    sections = ([_HEADER], _vehicle(draft), _bus(draft, dbc), _sensors(draft), _messages(draft))
    return "\n\n".join(filter(None, map("\n".join, sections))) + "\n"


def missing_sensor_notes(draft: Draft) -> list[str]:
    """What is lacking and why, in plain sentences."""
    sentences = []
    wanted = {name: [s for s in Sensor if s.key in re.findall(r"\w+", name)] for name in draft.missing}
    if Sensor.ACCEL_X not in draft.main:
        wanted["accel_x, which is optional"] = [Sensor.ACCEL_X]
    for name, sensors in wanted.items():
        rejections = [_rejection(each) for sensor in sensors for each in _nearest(draft.rejected[sensor])]
        if rejections:
            sentences += [f"No signal can be used for {name}.", *(f"  {each}" for each in rejections)]
        else:
            sentences.append(f"The DBC has no signal that looks like {name}.")
    if draft.missing:
        sentences.append(
            "sideslipd cannot run without the required sensors. Name each by hand, or correct the DBC."
        )
    return sentences


def _nearest(rejections: Sequence[Rejection]) -> Sequence[Rejection]:
    return ([rejection for rejection in rejections if rejection.valid_in_dbc] or rejections)[:MAX_REJECTIONS]


def _rejection(rejection: Rejection) -> str:
    return f"{rejection.name} is skipped: {rejection.reason}."


def _vehicle(draft: Draft) -> Iterator[str]:
    units = (draft.main[wheel].best.signal.unit or "" for wheel in WHEEL_SPEEDS if wheel in draft.main)
    angular = any(parsed[0] is Quantity.ANGULAR_RATE for unit in units if (parsed := parse_unit(unit)))
    yield "vehicle:"
    for key, meaning in (_PARAMETERS | _RADIUS if angular else _PARAMETERS).items():
        yield f"  {key + ':':<25}# {meaning}"
    yield f"  {'# driven_axle: all':<25}# or front, or rear"


def _bus(draft: Draft, dbc: Path) -> Iterator[str]:
    yield "bus:"
    yield f"  channel: {flow(_main_channel(draft))}"
    yield f"  dbc: {flow(str(dbc))}"
    choices = draft.main.values()
    logged_fd = any(choice.stream and choice.stream.is_fd for choice in choices)
    if logged_fd or any(choice.best.definition.message.length > CLASSIC_LENGTH for choice in choices):
        yield "  fd: true"


def _main_channel(draft: Draft) -> str:
    channels = Counter(choice.stream.channel for choice in draft.main.values() if choice.stream)
    return max(channels, key=channels.__getitem__, default="") or DEFAULT_CHANNEL


def _sensors(draft: Draft) -> Iterator[str]:
    yield "sensors:"
    yield from (f"  # {sentence}" for sentence in missing_sensor_notes(draft))
    for sensor, choice in draft.main.items():
        yield from (f"  {line}" for line in (*_alternatives(draft, sensor), *_sensor(draft, choice)))
    extras = [line for choice in draft.extras.values() for line in _sensor(draft, choice)]
    if draft.reverse:
        definition, gear, stream = draft.reverse
        keys: dict[str, object] = {
            "signal": f"{definition.message.name}.{gear.signal.name}",
            "equals": gear.values,
        }
        keys |= _origin(draft, stream)
        extras.append(f"reverse: {flow(keys)}")
    if extras:
        yield "  # Optional. Confirm that each is on the bus and has the right sign, then uncomment it."
        yield from (f"  # {line}" for line in extras if not line.startswith("#"))


def _alternatives(draft: Draft, sensor: Sensor) -> Iterator[str]:
    """The next best signals, and the rejected ones that scored as well or better."""
    choice = draft.main[sensor]
    if sensor in WHEEL_SPEEDS[1:]:
        return
    if choice.others:
        yield f"# Or {', or '.join(other.name for other in choice.others[:MAX_ALTERNATIVES])}."
    better = [
        each for each in draft.rejected[sensor] if each.valid_in_dbc and each.score >= choice.best.score
    ]
    wheels = [each for wheel in WHEEL_SPEEDS for each in draft.rejected[wheel][:1] if sensor is Sensor.SPEED]
    yield from (f"# {_rejection(each)}" for each in (*better[:MAX_ALTERNATIVES], *wheels))


def _origin(draft: Draft, stream: Stream | None) -> dict[str, object]:
    """The keys that say where a sensor's frames come from, if that needs saying."""
    keys: dict[str, object] = {}
    if stream and stream.channel and stream.channel != _main_channel(draft):
        keys["channel"] = stream.channel
    if stream and stream.other_senders:
        keys["source_address"] = f"{stream.address:#04x}"
    return keys


def _sensor(draft: Draft, choice: Choice) -> Iterator[str]:
    best, sensor, message = choice.best, choice.best.sensor, choice.best.definition.message.name
    if choice.stream and choice.stream.other_senders:
        senders = ", ".join(f"{sender:#04x}" for sender in choice.stream.other_senders)
        yield f"# {message} also comes from {senders}."
    flags = [flag for flag in choice.flags if flag.values]
    for unclear in (flag.signal.name for flag in choice.flags if not flag.values):
        yield f"# If you know the good values of {message}.{unclear}, list them in `valid_when`."
    fine, sign = companions.fine_part(best), companions.sign_bit(best)
    if best.caveat:
        yield f"# {best.caveat}"
    if companions.is_magnitude(best) and not sign:
        yield "# This signal is never negative. It needs an `offset`, or a sign bit in `negative_when`."

    def condition(key: str, flags: Iterable[Flag]) -> Iterator[str]:
        for number, flag in enumerate(flags):
            yield from [] if number else [f"{key}:"]
            remark = "  # assumed: the DBC does not name its values" * flag.assumed
            yield f"  {flow(f'{message}.{flag.signal.name}')}: {flow(flag.values)}{remark}"

    details = [*condition("negative_when", [sign] if sign else []), *condition("valid_when", flags)]
    if best.guessed_unit:
        details.insert(0, f"unit: {best.guessed_unit}  # a guess: the DBC gives no known unit")
    details += [f"{key}: {flow(value)}" for key, value in _origin(draft, choice.stream).items()]
    names = tuple(f"{message}.{term.name}" for term in (*best.terms, fine) if term)
    signal = flow(names if len(names) > 1 else names[0])
    unit = "" if best.guessed_unit else f"  # {' '.join((best.signal.unit or '').split())}"
    if details or len(names) > 1:
        yield f"{sensor.key}:"
        yield from (f"  {line}" for line in (f"signal: {signal}{unit}", *details))
    else:
        yield f"{sensor.key}: {signal}{unit}"


def _messages(draft: Draft) -> Iterator[str]:
    users: defaultdict[str, list[Choice]] = defaultdict(list)
    for choice in draft.main.values():
        users[choice.best.definition.message.name].append(choice)
    lines = []
    for name, choices in users.items():
        if checks := [*_counter(choices), *_checksum(choices)]:
            lines += [f"  {flow(name)}:", *(f"    {check}" for check in checks)]
    yield from ["messages:", *lines] if lines else []


def _integrity_signal(
    choices: Sequence[Choice], find: Callable[[Definition], Signal | None]
) -> tuple[Definition, Signal | None, list[Stream]]:
    """The counter or checksum of the messages of one name, and the streams in which it must hold."""
    definitions = [choice.best.definition for choice in choices]
    definition = next(filter(find, definitions), definitions[0])
    signal = find(definition)
    streams = dict.fromkeys(choice.stream for choice in choices if choice.stream)
    return definition, signal, [s for s in streams if not signal or signal.name in s.definition.signals]


def _counter(choices: Sequence[Choice]) -> Iterator[str]:
    definition, counter, streams = _integrity_signal(choices, companions.counter)
    if not counter:
        return
    line = f"counter: {flow(counter.name)}"
    if streams:
        counts = all(stream.counts(counter.name) for stream in streams)
        yield line if counts else f"# {line}  # it does not count in the log"
    elif companions.has_e2e_protection(definition):
        yield line
    else:
        yield f"# {line}  # some cars may leave it constant: `init --log` tests it"


def _checksum(choices: Sequence[Choice]) -> Iterator[str]:
    definition, checksum, streams = _integrity_signal(choices, companions.checksum)
    kinds = {stream.checksum_kind(checksum.name if checksum else "") for stream in streams}
    keys = {"signal": checksum.name} if checksum else {}
    if len(kinds) == 1 and (kind := kinds.pop()):
        yield f"checksum: {flow(keys | {'kind': kind})}"
    elif checksum:
        # A wrong kind would reject every frame, so this stays a comment.
        keys["kind"] = (None if streams else companions.vw_checksum_kind(definition, checksum)) or "KIND"
        if not streams:
            remark = "`init --log` finds the kind"
        elif all(stream.can_prove_checksum for stream in streams):
            remark = "the log matches no known kind"
        else:
            remark = "the log has too few whole frames that differ to show the kind"
        yield f"# checksum: {flow(keys)}  # {remark}"
