"""Refuse files and work that are too large, before they can exhaust memory."""

import os
from contextlib import suppress
from pathlib import Path

from pymc_sbm.networks.errors import InputError

LIMITS = {
    "nodes": 5_000_000,
    "edges": 20_000_000,
    "lines": 25_000_000,
    "cells": 120_000_000,
    "characters in one line": 10_000_000,
    "levels of nesting": 100,
    "bytes when unpacked": 500_000_000,
}
HEAVIEST = 1e300  # of a weight, so that sums of them stay finite


def require_within(what: str, count: int) -> None:
    if count > LIMITS[what]:
        raise InputError(
            f"The file has more than {LIMITS[what]:,} {what}, which is the limit. "
            "Check that it is the right file and is not damaged, or read a part of the network."
        )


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
