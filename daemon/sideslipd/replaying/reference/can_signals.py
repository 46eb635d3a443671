"""A reference instrument's channels in a CAN log."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from sideslipd.bus.decode import listeners_by_id
from sideslipd.bus.formula import Sample
from sideslipd.bus.mapping import Resolver
from sideslipd.bus.sampling import FrameSampler
from sideslipd.config.schema import Config, SensorConfig
from sideslipd.errors import InputError
from sideslipd.recordings import CanLog
from sideslipd.replaying.reference import NoReferenceError


def frame_samples(
    log: CanLog, channels: Mapping[str, SensorConfig], to_si: Callable[[str, str], float], config: Config
) -> Iterator[tuple[str, int, Sample]]:
    """An instrument is often logged on a bus of its own, so its frames are taken from wherever they are."""
    resolver = Resolver(replace(config, bus=replace(config.bus, fd=True), messages={}))
    names = {
        FrameSampler(resolver.bind(f"reference.{name}", mapped, partial(to_si, name)), saturates=False): name
        for name, mapped in channels.items()
    }
    listeners = listeners_by_id(list(names), fd=True)
    buses: defaultdict[str, set[str]] = defaultdict(set)
    for frame in log.frames({(can_id, extended) for can_id in listeners for extended in (False, True)}):
        for listener in listeners.get(frame.can_id, ()):
            if (frame_fault := listener.receive(frame)) is not None:
                for sampler in listener.samplers:
                    if sample := sampler.sample(frame, frame_fault):
                        buses[names[sampler]].add(frame.channel)
                        yield names[sampler], frame.time, sample

    if not buses:
        raise NoReferenceError(f"{log.name} has none of the frames that `reference:` in {config.path} names.")
    for name, mapped in channels.items():
        if len(buses[name]) != 1:
            raise InputError(
                f"{log.name} has the reference's {name}, {mapped.terms[0].signal}, on "
                f"{' and '.join(sorted(buses[name])) or 'no bus'}. "
                f"Check its signals and its `channel:` under `reference:` in {config.path}."
            )
