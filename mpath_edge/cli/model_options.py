"""How a model is run, which `run` and `replay` share."""

from typing import Annotated

import typer

from mpath_edge.runtime.providers import PROVIDERS

AlarmsOnly = Annotated[
    bool, typer.Option("--alarms-only", help="Write a record when an alarm starts or ends.")
]
Sensitivity = Annotated[
    float | None,
    typer.Option(metavar="FACTOR", help="Divides the threshold: 2 alarms sooner, 0.5 later."),
]
Freeze = Annotated[
    bool, typer.Option("--freeze", help="Pause the learning of a --learning export.")
]
Provider = Annotated[
    str, typer.Option(metavar="NAME", help=f"Where the model runs: {', '.join(PROVIDERS)}.")
]
