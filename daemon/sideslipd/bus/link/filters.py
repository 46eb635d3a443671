"""Which frames are wanted from a bus."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from sideslipd.bus.frame_format import ID_MASK

# (ID, extended) for one ID, or (ID, mask, extended) for all that agree with it in the mask's bits.
Wanted = tuple[int, bool] | tuple[int, int, bool]


class Filter(NamedTuple):
    """A J1939 message's mask leaves out its priority and its source address."""

    can_id: int
    mask: int
    extended: bool


def as_filters(wanted: Iterable[Wanted]) -> frozenset[Filter]:
    return frozenset(Filter(one[0], ID_MASK, one[1]) if len(one) == 2 else Filter(*one) for one in wanted)


@lru_cache(maxsize=1024)  # A bus has a few hundred IDs, and an adapter hands over all of its frames.
def passes(filters: frozenset[Filter], can_id: int, extended: bool) -> bool:
    return any(extended == kind and not (can_id ^ pattern) & mask for pattern, mask, kind in filters)
