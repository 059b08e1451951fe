"""The connection behind ``--scheduler``."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pymc_sbm.networks.errors import InputError


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install pymc-sbm with the extra [dask]."
        ) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Start one with "
            "'dask scheduler', and give the address that it prints."
        ) from None
    with client:
        yield client
