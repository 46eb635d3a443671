"""Ties a config's mappings to the signals in its DBCs, and refuses what does not fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple, TypeVar

from cantools.database.can import Message, Signal

from sideslipd.bus import j1939, signals
from sideslipd.bus.checksums import KINDS, KINDS_WITH_DATA_ID, Layout, Syndrome
from sideslipd.bus.dbc import Database, Definition, find_definition, flaw_error, require_message
from sideslipd.bus.fault_codes import can_have
from sideslipd.bus.frame_format import CLASSIC_LENGTH
from sideslipd.config.schema import Config, SensorConfig
from sideslipd.config.units import si_factor
from sideslipd.config.values import suggest
from sideslipd.records import Sensor

_T = TypeVar("_T")


@dataclass(frozen=True, slots=True, eq=False)
class InputMessage:
    channel: str | None  # None: any
    can_id: int
    extended: bool
    mask: int | None  # J1939: the bits of the ID that count
    length: int
    counter: Signal | None
    syndrome: Syndrome | None

    @property
    def is_j1939(self) -> bool:
        return self.mask is not None

    @property
    def can_ids(self) -> list[int]:
        """Every ID that it may come on."""
        return [self.can_id] if self.mask is None else j1939.matching_ids(self.can_id, self.mask)


class Source(NamedTuple):
    """A signal on a bus."""

    message: InputMessage
    signal: Signal
    page: tuple[tuple[Signal, frozenset[int]], ...]  # each multiplexer above it, and the values that show it


class Binding(NamedTuple):
    """A config's mapping, with its signals found."""

    mapped: SensorConfig  # with raw values in its conditions
    to_si: float
    sources: Mapping[str, Source]  # by MESSAGE.SIGNAL


class Resolver:
    def __init__(self, config: Config) -> None:
        if not config.bus.dbc:
            raise config.error("bus.dbc", "CAN frames cannot be decoded without it. Name the car's DBC file.")
        self._config = config
        self.databases = [Database(path) for path in dict.fromkeys(config.bus.dbc)]
        self._listen = cache(self._input_message)

    def sensors(self) -> dict[Sensor, Binding]:
        config = self._config
        for name in config.messages:  # one that no sensor uses may still be a typo
            self._check_message(name)
        return {
            sensor: self.bind(
                f"sensors.{sensor.key}",
                replace(mapped, channel=mapped.channel or config.bus.channel),
                partial(si_factor, sensor, wheel_radius=config.given_wheel_radius),
            )
            for sensor, mapped in config.sensors.items()
        }

    def _check_message(self, name: str) -> None:
        checks, key = self._config.messages[name], f"messages.{name}"
        self._try(key, require_message, self.databases, name)
        named: dict[str, str] = {"counter": checks.counter} if checks.counter else {}
        named |= {"checksum": checks.checksum.signal or ""} if checks.checksum else {}
        for role, dotted in named.items():
            signal = dotted.removeprefix(f"{name}.")
            found = [each for database in self.databases for each in database.definitions(name, signal)]
            for definition in found or [self._definition(f"{key}.{role}", name, signal)]:
                self._listen(definition, self._config.bus.channel, None)

    def bind(self, key: str, mapped: SensorConfig, to_si: Callable[[str], float]) -> Binding:
        """`to_si` gives a unit's factor, or raises ValueError."""
        config, sources = self._config, {}
        own_messages = {term.signal.rpartition(".")[0] for term in mapped.terms}
        first_message, _, first_signal = mapped.terms[0].signal.rpartition(".")
        own = self._definition(f"{key}.signal", first_message, first_signal)

        def find(option: str, dotted: str) -> Signal:
            # A flag in another message may well come from another node.
            address = mapped.source_address if dotted.rpartition(".")[0] in own_messages else None
            source = sources[dotted] = self._source(f"{key}.{option}", dotted, own, mapped.channel, address)
            if address is not None and not source.message.extended:
                raise config.error(
                    f"{key}.source_address", f"{dotted} has an 11-bit ID, so it is not J1939. Remove this."
                )
            return source.signal

        def raw(option: str, signal: Signal, values: frozenset[float]) -> frozenset[float]:
            return self._try(f"{key}.{option}", signals.raw_values, signal, values)

        def condition(option: str, listed: Mapping[str, frozenset[float]]) -> dict[str, frozenset[float]]:
            return {dotted: raw(option, find(option, dotted), values) for dotted, values in listed.items()}

        terms, factors = [find("signal", term.signal) for term in mapped.terms], set()
        for term, signal in zip(mapped.terms, terms, strict=True):
            try:
                factors.add(to_si(mapped.unit or signal.unit or ""))
            except ValueError as error:
                raise config.error(key, f"{term.signal}: {error}") from None
        if len(factors) > 1:
            raise config.error(
                key, "its signals differ in unit. Give one `unit:`, and a gain for each signal."
            )
        for code in mapped.invalid:
            if not any(can_have(signal, code) for signal in terms):
                lowest, highest = signals.raw_range(terms[0])
                raise config.error(
                    f"{key}.invalid",
                    f"{mapped.terms[0].signal} is never {code:.12g} on the bus. List raw values, before the "
                    f"DBC's scale and offset, from {lowest} to {highest}.",
                )
        in_raw_values = replace(
            mapped,
            negative_when=condition("negative_when", mapped.negative_when),
            valid_when=condition("valid_when", mapped.valid_when),
            equals=raw("equals", terms[0], mapped.equals),
        )
        return Binding(in_raw_values, factors.pop(), sources)

    def _source(
        self, key: str, dotted: str, own: Definition, channel: str | None, address: int | None
    ) -> Source:
        """Of several messages with that name and signal, the sensor's own is meant."""
        message, _, name = dotted.rpartition(".")
        is_own = message == own.message.name and name in own.signals
        definition = own if is_own else self._definition(key, message, name)
        signal = below = self._signal(key, definition, name)
        page: list[tuple[Signal, frozenset[int]]] = []
        while below.multiplexer_signal and len(page) < len(definition.signals):
            switch = self._signal(key, definition, below.multiplexer_signal)
            page.append((switch, frozenset(below.multiplexer_ids or ())))
            below = switch
        return Source(self._listen(definition, channel, address), signal, tuple(page))

    def _definition(self, key: str, message: str, signal: str) -> Definition:
        if not message:
            raise self._config.error(key, f"{signal!r} names no message. Write it as MESSAGE.SIGNAL.")
        return self._try(key, find_definition, self.databases, message, signal)

    def _signal(self, key: str, definition: Definition, name: str) -> Signal:
        message = definition.message
        if name in definition.flaws:
            raise flaw_error(definition.path, f"{message.name}.{name}", definition.flaws[name])
        if name not in definition.signals:
            hint = suggest(name, definition.signals)
            raise self._config.error(key, f"{message.name} has no signal {name}. {hint}")
        return definition.signals[name]

    def _input_message(
        self, definition: Definition, channel: str | None, address: int | None
    ) -> InputMessage:
        message, name = definition.message, definition.message.name
        key, checks = f"messages.{name}", self._config.messages.get(name)
        if message.length > CLASSIC_LENGTH and not self._config.bus.fd:
            raise self._config.error(
                "bus.fd", f"{name} has {message.length} bytes, so it is CAN FD. Set it true."
            )

        def guard(role: str, signal_name: str) -> Signal:
            signal = self._signal(f"{key}.{role}", definition, signal_name.removeprefix(f"{name}."))
            if signal.multiplexer_signal:
                raise self._config.error(f"{key}.{role}", f"{signal.name} is not in every frame. Remove it.")
            return signal

        def applies(signal_name: str) -> bool:
            """It may be in another message of the same name."""
            return signal_name.removeprefix(f"{name}.") in {*definition.signals, *definition.flaws}

        counter = syndrome = None
        if checks and checks.counter and applies(checks.counter):
            counter = guard("counter", checks.counter)
        if checks and (checksum := checks.checksum) and (not checksum.signal or applies(checksum.signal)):
            if checksum.signal is None and checksum.kind != "toyota":
                raise self._config.error(f"{key}.checksum", "add signal, which is required.")
            if checksum.data_id and checksum.kind not in KINDS_WITH_DATA_ID:
                raise self._config.error(f"{key}.checksum.data_id", "this kind has no data ID. Remove it.")
            signal = guard("checksum", checksum.signal) if checksum.signal else None
            layout = checksum_layout(message, signal)
            layout = replace(layout, data_id=checksum.data_id, data_id_mode=checksum.data_id_mode)
            syndrome = self._try(f"{key}.checksum", KINDS[checksum.kind], layout)
        can_id, mask = message.frame_id, definition.id_mask
        if address is not None:
            can_id, mask = can_id & ~j1939.SOURCE_BITS | address, j1939.ONE_SENDER
        return InputMessage(
            channel, can_id, message.is_extended_frame, mask, message.length, counter, syndrome
        )

    def _try(self, key: str, function: Callable[..., _T], *arguments: object) -> _T:
        try:
            return function(*arguments)
        except ValueError as error:
            raise self._config.error(key, str(error)) from None


def checksum_layout(message: Message, signal: Signal | None) -> Layout:
    """With no signal, the checksum is the last byte."""
    if signal is None:
        return Layout(message.frame_id, message.length, 8 * (message.length - 1), 8)
    indices, shift = signals.byte_range(signal)
    return Layout(message.frame_id, message.length, 8 * min(indices) + shift, signal.length)
