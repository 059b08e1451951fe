"""What the commands share: where their words go, their results, and their scheduler."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pymc_sbm as sbm
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.text import printable

if TYPE_CHECKING:
    import pandas as pd

    from pymc_sbm.result import Fit


def say(text: str) -> None:
    print(text, file=sys.stderr)


def print_csv(table: "pd.DataFrame", raw_ids: bool) -> None:
    from pymc_sbm.output.files import as_csv

    text = as_csv(table, raw_ids)
    print("\n".join(map(printable, text.split("\n"))) if sys.stdout.isatty() else text, end="")


def load_results(path: Path) -> Any:
    result = sbm.load(path)
    if result.settings.get("partial"):
        say(f"Note: {printable(path)} is a partial fit: its sampling was interrupted.")
    return result


def load_fit(path: Path, over_time: bool = False) -> "Fit":
    result = load_results(path)
    if isinstance(result, sbm.DynamicFit) and not over_time:
        raise InputError(
            f"{path} is a fit of change over time, which only 'compare' and 'predict --pairs' "
            "take. Make one without --time."
        )
    if isinstance(result, sbm.Links):
        raise InputError(
            f"{path} holds predictions of links, which only 'predict' takes. Make a fit with 'fit'."
        )
    return result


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
