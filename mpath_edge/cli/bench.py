"""mpath-edge bench"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from mpath_edge.runtime.model_file import load_model
from mpath_edge.runtime.providers import PROVIDERS, working_providers


def bench(
    model: Annotated[Path, typer.Argument(help="The ONNX file.")],
    provider: Annotated[
        list[str] | None,
        typer.Option(help=f"{', '.join(PROVIDERS)}. Repeat it.", show_default="all that load"),
    ] = None,
    streams: Annotated[int, typer.Option(min=1, help="Sensors stepped together.")] = 1,
    seconds: Annotated[
        float, typer.Option(min=0.01, max=600, help="Time spent on each provider.")
    ] = 2.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON lines.")] = False,
) -> None:
    """Measure what this board does with a model, on synthetic noise."""
    from mpath_edge.reports.bench import measure_in_new_process

    # If none loads, `auto` says why.
    providers = provider or working_providers(load_model(model)) or ["auto"]
    speeds = [measure_in_new_process(model, name, streams, seconds) for name in providers]
    if as_json:
        for speed in speeds:
            print(json.dumps(asdict(speed)))
        return
    print("provider   step median   step 99%    run samples/s     memory   start-up")
    for speed in speeds:
        print(
            f"{speed.provider:<9}{speed.median_us:>10.1f} us{speed.p99_us:>8.1f} us"
            f"{speed.samples_per_second:>17,.0f}{speed.memory_mb:>8.0f} MB"
            f"{speed.start_up_seconds:>9.2f} s"
        )
