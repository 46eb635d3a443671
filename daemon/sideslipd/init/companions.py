"""The signals that go with a sensor's: fine part, sign bit, quality flags, counter and checksum."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from cantools.database.can import Signal

from sideslipd.bus import signals
from sideslipd.bus.checksums import VW_DATA_IDS
from sideslipd.bus.dbc import Definition
from sideslipd.bus.fault_codes import means_invalid
from sideslipd.bus.frame_format import CLASSIC_LENGTH
from sideslipd.init.rules import Candidate
from sideslipd.records import WHEEL_SPEEDS, Sensor

MAX_FLAG_BITS = 4
COUNTER_BITS = range(2, 9)

_FINE = re.compile(r"\b(fraction|frac|fine)\b")
_SIGN = re.compile(r"\b(vz|sign|sgn|vorzeichen|direction|dir)\b")
_SET_WHEN_BAD = r"q ?bit|fault|fail\w*|err|error|fehler|invalid|inv|diag"
_SET_WHEN_GOOD = r"valid|vld|ok"
_STATE = r"sta|stat|status|state"
_FLAG = re.compile(rf"\b({_SET_WHEN_BAD}|{_SET_WHEN_GOOD}|{_STATE}|qf|q|quality|validity|qualifier)\b")
_FILLER = {"sig", "signal", "sens", "sensor", "flag", "bit", "b", "d"}
_GOOD = re.compile(r"\b(ok|valid|good|normal|gueltig\w*|gültig\w*|io|no (error|fault|failure)|kein fehler)\b")
_COUNTER = re.compile(r"\b(counter|cnt|cntr|ctr|alive|alv|bz|zaehler|msg count|rolling count|sqc|^mc)\b")
_NOT_A_FRAME_COUNTER = re.compile(
    r"\b(msb|pulse?|pul|tooth|teeth|edge|tick|dist\w*|odo\w*|rotat\w*|turns?|revol\w*|err\w*)\b"
)
_CHECKSUM = re.compile(r"\b(checksum|check sum|chksum|chk|crc|cs|sum)\b")
_REVERSE = re.compile(r"(.* )?(r|reverse( range| gear)?|rev|rueckwaerts\w*)")
_GEAR = re.compile(r"gear|shi?ft|prndl|lever|fahrstufe|waehlhebel|^reverse$|rueckfahr sch")
_IN_REVERSE = re.compile(r"\b(reverse|rvrse?|rev gear|rueckfahr)\b")
_VW_MESSAGE = re.compile(r"(ESC|ESP|LWI|LH_EPS)_\d\d")


class Flag(NamedTuple):
    signal: Signal
    values: tuple[int, ...]
    assumed: bool  # the DBC has no value table to say what they mean


def fine_part(candidate: Candidate) -> Signal | None:
    """A signal that only fills in the steps of this one."""
    coarse = candidate.signal
    for other in _other_signals(candidate):
        named = _FINE.search(signals.words(other.name)) or other.name.startswith(coarse.name)
        if named and other.unit == coarse.unit and signals.span(other) <= 2 * abs(coarse.scale):
            return other
    return None


def is_magnitude(candidate: Candidate) -> bool:
    """Whether the sensor swings both ways while its signal is never negative."""
    one_way = candidate.sensor is Sensor.SPEED or candidate.sensor in WHEEL_SPEEDS
    return not one_way and not candidate.signal.is_float and signals.value_range(candidate.signal)[0] >= 0


def sign_bit(candidate: Candidate) -> Flag | None:
    signal = candidate.signal
    if not is_magnitude(candidate):
        return None
    bits = [s for s in _other_signals(candidate) if s.length == 1 and _SIGN.search(signals.words(s.name))]
    bits = [bit for bit in bits if _is_about(bit, _SIGN, signal)]
    if not bits:
        return None
    bit = min(bits, key=lambda bit: abs(bit.start - signal.start - signal.length))
    negative = [
        code for code, label in signals.labels(bit).items() if re.search("(?i)neg|right|rechts", label)
    ]
    return Flag(bit, tuple(negative) or (1,), assumed=not negative)


def quality_flags(candidate: Candidate) -> Iterator[Flag]:
    """A flag has no values if there is no telling which are the good ones."""
    for other in _other_signals(candidate):
        name = signals.words(other.name)
        if other.length > MAX_FLAG_BITS or not _FLAG.search(name) or (other.scale, other.offset) != (1, 0):
            continue
        if not _is_about(other, _FLAG, candidate.signal):
            continue
        labels = {code: text for code, text in signals.labels(other).items() if _can_be(other, code)}
        valid = {code: signals.words(text) for code, text in labels.items() if not means_invalid(text)}
        if good := sorted(code for code, text in valid.items() if _GOOD.search(text)):
            yield Flag(other, tuple(good), assumed=False)
        elif other.length == 1 and not other.is_signed:
            if len(valid) < len(labels) and (bad := labels.keys() - valid.keys()) != {0, 1}:
                yield Flag(other, (1 - bad.pop(),), assumed=False)
            else:
                yield Flag(other, (1 if re.search(rf"\b({_SET_WHEN_GOOD})\b", name) else 0,), assumed=True)
        else:
            yield Flag(other, (), assumed=True)


def counter(definition: Definition) -> Signal | None:
    for signal in definition.signals.values():
        name = signals.words(signal.name)
        named = _COUNTER.search(name) and not _NOT_A_FRAME_COUNTER.search(name)
        plain = not signal.multiplexer_signal and (signal.scale, signal.offset) == (1, 0)
        if named and plain and signal.length in COUNTER_BITS:
            return signal
    return None


def checksum(definition: Definition) -> Signal | None:
    plain = (signal for signal in definition.signals.values() if not signal.multiplexer_signal)
    return next((signal for signal in plain if _CHECKSUM.search(signals.words(signal.name))), None)


def has_e2e_protection(definition: Definition) -> bool:
    """Whether the message has a whole counter and a checksum byte, which its receivers then require.

    A few spare bits are often a later addition, which older cars that share the DBC leave at zero.
    """
    count, check = counter(definition), checksum(definition)
    return bool(count and check and count.length >= 4 and check.length >= 8)


def vw_checksum_kind(definition: Definition, signal: Signal) -> str | None:
    """VW's platforms share their messages' IDs, but not their checksums."""
    message, file_name = definition.message, definition.path.name.lower()
    if not _VW_MESSAGE.fullmatch(message.name) or (signal.start, signal.length) != (0, 8):
        return None
    if "mlb" in file_name or signal.name.endswith("_CHK"):  # VW's suffix for an XOR, as against _CRC
        return "vw_mlb"
    if message.frame_id not in VW_DATA_IDS:
        return None
    return "vw_meb" if "meb" in file_name or message.length > CLASSIC_LENGTH else "vw_mqb"


def may_be_gear(signal_name: str) -> bool:
    return bool(_GEAR.search(signals.words(signal_name)))


def reverse_gear(definition: Definition) -> Flag | None:
    """A gear signal, and its values that mean reverse."""
    for signal in definition.signals.values():
        name = signals.words(signal.name)
        codes = [c for c, text in signals.labels(signal).items() if _REVERSE.fullmatch(signals.words(text))]
        if not may_be_gear(signal.name) or re.search(r"\b(re?q|cmd|target)", name):
            continue
        if len(codes) == 1 and _can_be(signal, codes[0]) and (signal.scale, signal.offset) == (1, 0):
            return Flag(signal, tuple(codes), assumed=False)
        if signal.length == 1 and _IN_REVERSE.search(name) and not name.endswith(" ub"):  # not its update bit
            return Flag(signal, (1,), assumed=True)
    return None


def _other_signals(candidate: Candidate) -> list[Signal]:
    return [signal for signal in candidate.definition.signals.values() if signal is not candidate.signal]


def _can_be(signal: Signal, code: int) -> bool:
    lowest, highest = signals.raw_range(signal)
    return lowest <= code <= highest


def _is_about(companion: Signal, role: re.Pattern[str], signal: Signal) -> bool:
    """Whether its name, less its role, shortens the signal's: `ESP_QBit_Querb`, `ESP_Querbeschleunigung`."""
    stem = set(role.sub("", signals.words(companion.name)).split()) - _FILLER
    name = signals.words(signal.name).split()
    shortens = all(any(word.startswith(part) for word in name) for part in stem)
    # A lone first word is often only the sender's name: `ESP_Status` says nothing of `ESP_Gierrate`.
    specific = role is _SIGN or len(name) == 1 or bool(stem - {name[0]}) or name[0] in ("yaw", "steer")
    return shortens and specific
