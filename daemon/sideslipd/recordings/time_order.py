"""Makes a log's stamps run forwards, whatever the logger's clock did."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Final, TypeVar

from sideslipd.recordings.input_file import Warnings
from sideslipd.records import MICROS, Reading

JUMP: Final = MICROS // 2  # a stamp this far from the one before is accepted only if those after it agree
LOOKAHEAD: Final = 8  # stamps that must agree
MAX_GAP: Final = 60 * MICROS  # a longer silence gets no rows
# A clock that steps back may be two logs joined. A pause makes the estimates start afresh after it.
PAUSE_AT_STEP_BACK: Final = MICROS

Event = tuple[int, Sequence[Reading]]  # with no readings, it only marks that time has passed
_Item = TypeVar("_Item")


def in_time_order(events: Iterator[tuple[int, _Item]], warnings: Warnings) -> Iterator[tuple[int, _Item]]:
    """Keeps the order of arrival. What is stamped too early counts as arriving with the event before it."""
    ahead = deque(islice(events, LOOKAHEAD))
    latest = min((stamp for stamp, _ in ahead), default=0)
    shift = 0
    while event := (ahead.popleft() if ahead else next(events, None)):
        time = event[0] + shift
        if abs(time - latest) > JUMP:
            ahead.extend(islice(events, LOOKAHEAD - len(ahead)))
            place = f"at {(latest - shift) / MICROS:.2f} s"
            returns = any(abs(stamp + shift - latest) <= JUMP for stamp, _ in ahead)
            if returns or (time < latest and not ahead):
                warnings.add("a stray time stamp is replaced by the one before it", place)
                time = latest
            elif time < latest:
                warnings.add("the clock steps back; later times are shifted to follow on after 1 s", place)
                shift += latest + PAUSE_AT_STEP_BACK - time
                time = latest + PAUSE_AT_STEP_BACK
            elif time - latest > MAX_GAP:
                warnings.add(f"the clock jumps by over {MAX_GAP // MICROS} s; the gap is left out", place)
        if time > latest:
            latest = time
        elif time < latest and event[1]:
            warnings.add("a time stamp is out of order, and is replaced by the one before it")
        yield latest, event[1]
