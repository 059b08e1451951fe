"""The ``pymc-sbm`` command. It imports PyMC only in the commands that need it."""

import typer

app = typer.Typer(
    help="Bayesian community detection for networks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
