"""Settings for glibc's `malloc`, from which NumPy takes its arrays."""

import os
from contextlib import suppress

# The numbers that <malloc.h> gives the parameters of `mallopt`.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def keep_freed_memory() -> None:
    """Stop glibc from returning freed memory at once, which makes each chunk fault it in again.

    glibc raises its trim threshold after a large `free`, so allocate and free one large block.
    """
    bytes(16 << 20)


def bound_freed_memory() -> None:
    """Limit the freed memory that glibc keeps, and make all threads share one arena.

    Left alone, glibc keeps up to 64 MB for each thread. This changes the whole process for good,
    so it is only for whydl's own.
    """
    with suppress(AttributeError, ValueError, OSError, ImportError):
        if os.confstr("CS_GNU_LIBC_VERSION"):
            import ctypes

            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_MMAP_THRESHOLD, 4 << 20)
            mallopt(_TRIM_THRESHOLD, 16 << 20)
            mallopt(_ARENA_MAX, 1)
