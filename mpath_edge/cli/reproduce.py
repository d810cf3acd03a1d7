"""mpath-edge reproduce"""

import logging
from pathlib import Path
from typing import Annotated

import typer

from mpath_edge.errors import MpathError, require_extra
from mpath_edge.files import check_writable
from mpath_edge.runtime.providers import PROVIDERS

log = logging.getLogger(__name__)

_PROVIDERS = (*PROVIDERS, "torch")


def reproduce(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the figures go.")
    ] = Path("figures"),
    figures: Annotated[bool, typer.Option(help="Draw the paper's figures.")] = True,
    seeds: Annotated[
        int, typer.Option(min=1, max=1000, metavar="N", help="Use the seeds 0 to N - 1.")
    ] = 10,
    provider: Annotated[
        str, typer.Option(metavar="NAME", help=f"Where the network runs: {', '.join(_PROVIDERS)}.")
    ] = "cpu",
) -> None:
    """Run the paper's experiments, check its claims, and draw its figures."""
    require_extra("train", "Reproducing the paper")
    if provider not in _PROVIDERS:
        raise MpathError(f"There is no provider {provider}. Choose from {', '.join(_PROVIDERS)}.")
    if figures:
        require_extra("plot", "Drawing the figures (--no-figures skips them)")
        output.mkdir(parents=True, exist_ok=True)
        check_writable(output / "weights.png")
    import torch

    from mpath_edge.reports.paper.claims import CAVEATS, judge, table
    from mpath_edge.reports.paper.experiments import run_experiments

    torch.set_num_threads(1)
    route = "eager torch" if provider == "torch" else f"the exported graph ({provider})"
    log.info("Running the flashes, the grating and the recurring patterns through %s.", route)
    experiments = run_experiments(range(seeds), provider)
    findings = judge(experiments)
    print(f"Median (worst) of {seeds} seed(s). A limit applies to the median with learning on.")
    print(f"\n{table(findings)}\n\n{CAVEATS}", flush=True)
    if figures:
        from mpath_edge.reports.paper.figures import write_figures

        paths = write_figures(experiments, provider, output)
        log.info("Wrote %s to %s.", ", ".join(path.name for path in paths), output)
    if failed := [finding.claim.text for finding in findings if not finding.holds]:
        log.error("%d of %d claims fail: %s.", len(failed), len(findings), "; ".join(failed))
        raise typer.Exit(1)
    log.info("All %d claims hold.", len(findings))
