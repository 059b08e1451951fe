"""The ``pymc-sbm`` command."""

from pymc_sbm.cli.commands import app, main

__all__ = ["app", "main"]
