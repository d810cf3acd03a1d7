"""The claims, their limits, and the table of verdicts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mpath_edge.reports.paper.experiments import Experiment, Trial
from mpath_edge.reports.paper.measures import (
    flash_auc,
    pattern_auc,
    recall,
    regularity,
    weight_cosine,
)

Measure = Callable[[Trial], float]


@dataclass(frozen=True)
class Claim:
    text: str
    experiment: str
    measure: Measure
    limit: float
    at_most: bool = False


def _flashes(layer: int, start: int, stop: int) -> Measure:
    return partial(flash_auc, layer=f"layer{layer}", start=start, stop=stop)


def _cosine(earlier: int, later: int) -> Measure:
    return partial(weight_cosine, earlier=earlier, later=later)


CLAIMS = (
    Claim("Flashes stand out, layer 1 (AUC)", "flashes", _flashes(1, 1000, 2000), 0.99),
    Claim("Flashes stand out, layer 2 (AUC)", "flashes", _flashes(2, 1000, 2000), 0.90),
    Claim("Already in steps 100-200, layer 1 (AUC)", "flashes", _flashes(1, 100, 200), 0.98),
    Claim("Already in steps 100-200, layer 2 (AUC)", "flashes", _flashes(2, 100, 200), 0.85),
    # Without this one, weights that never moved would count as settled.
    Claim("Weights move, step 1 to 1000 (cosine)", "flashes", _cosine(1, 1000), 0.6, at_most=True),
    Claim("Weights settle, 1000 to 2000 (cosine)", "flashes", _cosine(1000, 2000), 0.90),
    Claim("Regular firing, layer 1 (R2)", "grating", partial(regularity, layer="layer1"), 0.90),
    Claim("Regular firing, layer 2 (R2)", "grating", partial(regularity, layer="layer2"), 0.60),
    Claim("Recall of the grating (correlation)", "grating", recall, 0.90),
    Claim("+ Flashes at random times, layer 1 (AUC)", "irregular", _flashes(1, 1000, 2000), 0.95),
    Claim("+ Flashes at random times, layer 2 (AUC)", "irregular", _flashes(2, 1000, 2000), 0.80),
    Claim(
        "+ A pattern from all else (AUC)", "patterns", partial(pattern_auc, with_noise=True), 0.97
    ),
    # Most steps are noise, so one neuron that fired for every pattern would score 0.965 above.
    Claim(
        "+ A pattern from the others (AUC)",
        "patterns",
        partial(pattern_auc, with_noise=False),
        0.95,
    ),
)

CAVEATS = """\
Rows with + go beyond the paper. It gives no numbers, so all limits are this project's.
Where the evidence is weaker than the paper's words:
- Recall needs no learning. Random frozen weights recall as well, so it shows adaptation.
- Noise is not filtered out. The fastest neurons fire on every other step and lock on to the
  flashes' rhythm, so flashes at random times stand out less.
- Without learning, flashes still show above chance, and layer 1 already follows the grating.
- Layer 2 does worse than layer 1, which feeds it, wherever both are measured.
- The weights slow down as the learning rate decays; they have not stopped by step 1000."""


@dataclass(frozen=True)
class Finding:
    """A claim's measure for each seed."""

    claim: Claim
    off: list[float]
    on: list[float]

    @property
    def holds(self) -> bool:
        median, limit = float(np.median(self.on)), self.claim.limit
        return median <= limit if self.claim.at_most else median >= limit


def judge(experiments: Mapping[str, Experiment]) -> list[Finding]:
    return [
        Finding(
            claim,
            off=[claim.measure(trial) for trial in experiments[claim.experiment].off],
            on=[claim.measure(trial) for trial in experiments[claim.experiment].on],
        )
        for claim in CLAIMS
    ]


def table(findings: Sequence[Finding]) -> str:
    """In Markdown, padded so that it reads in a terminal too."""
    header = ["Claim", "Learning off", "Learning on", "Limit", "Verdict"]
    rows = [header, *map(_cells, findings)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def _cells(finding: Finding) -> list[str]:
    claim = finding.claim
    worst, sign = (np.max, "<=") if claim.at_most else (np.min, ">=")
    return [
        claim.text,
        *(f"{np.median(seeds):.3f} ({worst(seeds):.3f})" for seeds in (finding.off, finding.on)),
        f"{sign} {claim.limit:.2f}",
        "holds" if finding.holds else "FAILS",
    ]
