"""Which frames are wanted from a bus."""

from functools import lru_cache
from typing import NamedTuple

from sideslipd.bus.frame_format import ID_MASK


class Filter(NamedTuple):
    """The IDs that agree with this one in the mask's bits. J1939's leaves out the priority and the sender."""

    can_id: int
    mask: int = ID_MASK
    extended: bool = False


@lru_cache(maxsize=1024)  # A bus has a few hundred IDs, and an adapter hands over all of its frames.
def passes(filters: frozenset[Filter], can_id: int, extended: bool) -> bool:
    return any(extended == kind and not (can_id ^ pattern) & mask for pattern, mask, kind in filters)
