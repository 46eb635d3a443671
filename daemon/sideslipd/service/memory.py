"""Keeps the daemon out of transparent huge pages, which Debian turns on for every process.

The kernel would round numpy's buffer, each thread's stack and the heap up to 2 MB pages, some at once and
some minutes later: up to 7 MB that nothing uses. It also blocks the loop's page faults while it does so.
"""

import ctypes
import sys

PR_SET_THP_DISABLE = 41  # from linux/prctl.h


def disable_huge_pages() -> None:
    """Call it before numpy is imported. A kernel that refuses costs only the memory."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0)))
