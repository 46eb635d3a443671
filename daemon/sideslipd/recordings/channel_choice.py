"""Decides which of a log's channels stand for the config's, and explains a log that does not fit."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from sideslipd.bus import j1939
from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.recordings.can_log import CanLog
from sideslipd.recordings.formats.common import FrameKey
from sideslipd.recordings.input_file import UNREADABLE_LINE, unknown_format

LISTED_IDS = 60  # for each channel

Needs = Mapping[str | None, frozenset[FrameKey]]  # the sensors' IDs on each of the config's channels


def match_channels(log: CanLog, needs: Needs, config: Config) -> dict[str, list[str]]:
    """For each of the log's channels in use, the names under which the decoder is to get its frames."""
    wanted = frozenset().union(*needs.values())
    held: defaultdict[str, set[FrameKey]] = defaultdict(set)  # the wanted IDs on each channel of the log
    pending = set(needs)
    for frame in log.frames(wanted):
        ids = held[frame.channel]
        if (key := (frame.can_id, frame.extended)) in wanted and not frame.error:
            ids.add(key)
            if key in needs.get(frame.channel, ()):
                pending.discard(frame.channel)
                if not pending:  # The usual case, which the first few frames settle.
                    return {name: [name] for name in needs if name}

    channels: defaultdict[str, list[str]] = defaultdict(list)
    for name, needed in needs.items():
        found = [channel for channel in held if held[channel] & needed]
        if name is None and len(found) > 1:
            raise InputError(
                f"{log.name} has the sensors' IDs on {' and '.join(sorted(found))}. "
                f"Choose one with bus.channel in {config.path}."
            )
        if name and len(held) > 1:
            found = [channel for channel in found if channel == name]
        if found:
            channels[found[0]].append(name or found[0])
        else:
            log.warnings.add(f"none of the sensors' frames are on {name or 'any channel'}")
    if not channels:
        raise _no_sensor_frames(log, needs, config)
    return dict(channels)


def _no_sensor_frames(log: CanLog, needs: Needs, config: Config) -> InputError:
    held: defaultdict[str, set[FrameKey]] = defaultdict(set)
    count = 0
    for frame in log.frames():
        count += 1
        if not frame.error:
            held[frame.channel].add((frame.can_id, frame.extended))
    if (skipped := log.warnings.count(UNREADABLE_LINE)) > count:
        return unknown_format(log.name, f"{skipped:,} of its lines cannot be read as frames.")
    if not held:
        fix = "Check that the logger was on the bus, and wrote IDs as numbers."
        return InputError("\n".join([f"{log.name} holds no CAN frames. {fix}", *log.warnings]))
    needed = [f"  needed{f' on {name}' if name else ''}: {_ids(ids)}" for name, ids in needs.items()]
    holds = [f"  held on {channel}: {_ids(ids)}" for channel, ids in sorted(held.items())]
    fix = f"Check bus.channel and bus.dbc in {config.path}, and that the log is from this car."
    return InputError("\n".join([f"{log.name} has none of the sensors' frames.", *needed, *holds, fix]))


def _ids(keys: Collection[FrameKey]) -> str:
    names = list(dict.fromkeys(_name(key, keys) for key in sorted(keys)))
    return " ".join(names[:LISTED_IDS]) + (f" and {len(names) - LISTED_IDS} more" * (len(names) > LISTED_IDS))


def _name(key: FrameKey, among: Collection[FrameKey]) -> str:
    """A J1939 message is wanted at every priority, and mostly from every sender: thousands of IDs."""
    can_id, extended = key
    at_each_priority = j1939.matching_ids(can_id, j1939.ONE_SENDER)
    if not (extended and all((other, True) in among for other in at_each_priority)):
        return f"0x{can_id:0{8 if extended else 3}X}"
    any_sender = (can_id ^ 1, True) in among
    return f"PGN 0x{j1939.pgn(can_id):04X}" + ("" if any_sender else f" from 0x{j1939.source(can_id):02X}")
