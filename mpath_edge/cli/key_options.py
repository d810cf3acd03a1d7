"""The options of a run that serves many devices."""

from typing import Annotated

import typer

from mpath_edge.runtime.keyed_runner import MAX_KEYS

_PANEL = "Many devices"

Key = Annotated[
    str | None,
    typer.Option(
        metavar="FIELD",
        help="Keep a separate state for each value of this column or JSON field, "
        "or for each MQTT topic with `--key topic`.",
        rich_help_panel=_PANEL,
    ),
]
MaxKeys = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help=f"Refuse new keys while this many are in use: {MAX_KEYS:,} by default.",
        rich_help_panel=_PANEL,
    ),
]
ExpireAfter = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="Forget a key that had no sample for this much running time.",
        rich_help_panel=_PANEL,
    ),
]
