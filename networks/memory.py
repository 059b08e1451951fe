"""Refuse work that cannot fit in memory, before it starts."""

import os
from contextlib import suppress
from pathlib import Path

from pymc_sbm.networks.errors import InputError


def total_memory() -> float:
    """Bytes on this machine or in this container, or infinity if the system does not say."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def require_memory(needed: float, what: str, fix: str) -> None:
    if needed > 0.8 * (total := total_memory()):
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and this machine has "
            f"{total / 1e9:,.1f} GB. {fix}"
        )
