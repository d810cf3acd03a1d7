"""Departures that last: a shifted level, more noise, a stuck sensor, a broken relation.

A channel stops learning while its score is above 1, so that a fault is not adapted away. After
`accept_after` such samples it warms up again, on what is now the normal. None of this depends on
the alarm's threshold, so neither calibration nor sensitivity changes the novelty.
"""

import torch
from torch import Tensor

from mpath_edge.network.detectors.attendance import attend, initial_attendance
from mpath_edge.network.detectors.config import LastingConfig
from mpath_edge.network.detectors.departure import (
    LEVEL,
    NOISE,
    PULL,
    RELATION,
    ROWS,
    STEP,
    Departure,
)
from mpath_edge.network.detectors.detector import Detector
from mpath_edge.network.detectors.jump import initial_jump, jump_score
from mpath_edge.network.detectors.readings import FIRST_COUNT, Reading, initial_readings, read
from mpath_edge.network.detectors.relation import (
    Prediction,
    initial_relation,
    predict,
    seed_factors,
)
from mpath_edge.network.detectors.state import TINY, State, per_row, row, zeros
from mpath_edge.network.detectors.stuck import initial_stuck, stuck_score

_BASELINE_TAU = 120.0
_PEAK_TAU = 120.0
# How far a coarse sensor may move, in its own steps: one that seldom moves, and one that flickers.
_RESTING_STEPS, _LIVELY_STEPS = 4.3, 1.3
_SMALLEST_FLOOR = 1e-14
_FAINTEST = 1e-6
# A channel joins the relation once it has a standard deviation to speak of.
_JOIN_AFTER = 8
# An unrelated channel has a mean error of 0.8 standard deviations. Its score fades out from 0.5.
_UNRELATED, _FADE = 0.65, 0.15
# In standard deviations: a smaller rise of the error is only an imperfect model.
_SMALLEST_BREAK = 0.3


class LastingDetector(Detector):
    _seed: Tensor
    _level_row: Tensor

    def __init__(self, config: LastingConfig, channels: int) -> None:
        super().__init__(config, channels)
        self._config = config
        self._departure = Departure(config, channels)
        self._constant("_seed", seed_factors(config.relation_units, channels))
        self._constant("_level_row", per_row([float(n == LEVEL) for n in range(ROWS)], channels))

    def _initial_memory(self) -> State:
        channels = self.channels
        return (
            initial_readings(channels)
            | initial_attendance(channels)
            | zeros(channels, "signal_last", "signal_baseline")
            | {"departure_count": torch.full((1, ROWS, channels), FIRST_COUNT)}
            | self._departure.initial_state()
            | initial_relation(self._seed)
            | initial_stuck(channels)
            | initial_jump(channels)
            | zeros(channels, "fault_on", "fault_age", "fault_peak")
        )

    def _score(self, x: Tensor, present: Tensor, state: State) -> tuple[Tensor, Tensor]:
        config = self._config
        counts, mean = state["departure_count"], state["departure_mean"]
        count, sd = row(counts, LEVEL), state["departure_variance"].sqrt()
        readiness = (counts - (config.warm_up - 1)).clamp(0.0, 1.0)
        ready = row(readiness, LEVEL)
        reading = read(x, present, count, state)
        wait = state["attendance_wait"]
        attendance = attend(present, reading.arrived, state)
        offset, change = self._follow_signal(x, reading, row(sd, STEP), count, state)

        liveliness = row(mean, NOISE) / reading.resolution
        step = reading.resolution * config.resolution_allowance + _SMALLEST_FLOOR
        level_floor = step * (_RESTING_STEPS - 6 * liveliness).clamp(min=_LIVELY_STEPS)

        # The relation works on z-scores without drift.
        unit = torch.maximum(row(sd, STEP), level_floor / 3)
        z = ((offset - row(mean, STEP)) / unit).clamp(-PULL, PULL)
        calm = 1 - state["fault_on"].amax(dim=2, keepdim=True)
        member = attendance.reliable * (count - _JOIN_AFTER).clamp(0.0, 1.0)
        prediction = predict(z, present, member, attendance.late, calm, self._seed, config, state)

        # A shift below its floor never alarms, however quiet the feature has been.
        floors = [level_floor, level_floor, 0.6 * step, _SMALLEST_BREAK + 0.5 * level_floor / unit]
        floor = torch.cat(floors, dim=1)
        spread = torch.maximum(sd, floor / 3)
        error = _clip_together(prediction, spread, readiness, state)
        deviation = torch.cat([offset, offset, change, error], dim=1) - mean
        tick = torch.cat([present, present, present, prediction.usable], dim=1)
        scores, usual_shift = self._departure.measure(deviation, spread, floor, tick, state)

        related = ((_UNRELATED - row(mean, RELATION)) / _FADE).clamp(0.0, 1.0)
        score = self._combine(scores * readiness, related * prediction.settled, present, state)
        stuck = stuck_score(present, reading, liveliness, config.stuck_limit, state)
        counted = present * count.clamp(0.0, 1.0)
        jump = jump_score(counted, reading, wait, step, config.jump_limit, state)
        score = torch.maximum(score, torch.maximum(stuck, jump)) * (ready * attendance.alive)
        score = torch.threshold(score, 2 * _FAINTEST, 0.0)

        free = present * (1 - state["fault_on"])
        gate = torch.cat([free, free, free, prediction.usable * calm], dim=1)
        taught = self._departure.learn(deviation, spread, usual_shift, gate, counts, state)
        self._move_baseline(row(taught + mean, STEP), free, count, state)
        kept = self._hold_or_accept(score, present, state)
        kept = torch.cat([kept, kept, kept, prediction.settled], dim=1)
        longest = max(config.memory, config.warm_up, _BASELINE_TAU)
        state["departure_count"] = (counts + gate).clamp(max=float(longest)) * kept
        return score, ready

    def _follow_signal(
        self, x: Tensor, reading: Reading, sd: Tensor, count: Tensor, state: State
    ) -> tuple[Tensor, Tensor]:
        """The signal's offset from its baseline, and its change, with lone glitches cut short."""
        reach = self._config.glitch_limit * sd
        value = x.clamp(reading.median - reach, reading.median + reach)
        value = torch.where(reading.arrived, value, state["signal_last"])
        baseline = torch.where(count < 0.5, value, state["signal_baseline"])
        change = (value - state["signal_last"]).abs() * count.clamp(0.0, 1.0)
        state["signal_last"], state["signal_baseline"] = value, baseline
        return value - baseline, change

    def _move_baseline(self, offset: Tensor, gate: Tensor, count: Tensor, state: State) -> None:
        """The long mean is kept relative to the baseline, so a large offset cannot stall it."""
        before = state["signal_baseline"]
        after = before + offset * gate / (count + 1).clamp(1.0, _BASELINE_TAU) + TINY
        state["signal_baseline"] = after
        state["departure_mean"] = state["departure_mean"] - (after - before) * self._level_row

    def _combine(self, scores: Tensor, related: Tensor, present: Tensor, state: State) -> Tensor:
        """Level and step are two views of one shift, so their evidence adds.

        A fault is over once it falls to a small share of its peak: a machine seldom returns to
        exactly where it was.
        """
        shift = torch.linalg.vector_norm(scores[:, LEVEL : STEP + 1], dim=1, keepdim=True)
        score = torch.maximum(shift, row(scores, NOISE))
        score = torch.maximum(score, row(scores, RELATION) * related)
        score = score.clamp(_FAINTEST, 1e9)
        peak = torch.maximum(state["fault_peak"] * (1 - present / _PEAK_TAU), score)
        state["fault_peak"] = peak
        return score * score / torch.maximum(score, peak * self._config.recovery_share)

    def _hold_or_accept(self, score: Tensor, present: Tensor, state: State) -> Tensor:
        """Returns 0 for a channel that must learn its normal anew, else 1."""
        faulty = (score > 1.0).float()
        age = torch.relu(state["fault_age"] + present * (2 * faulty - 1))
        kept = (self._config.accept_after - age).clamp(0.0, 1.0)
        state["fault_on"], state["fault_age"] = faulty * kept, age * kept
        state["fault_peak"] = state["fault_peak"] * kept
        return kept


def _clip_together(
    prediction: Prediction, spread: Tensor, readiness: Tensor, state: State
) -> Tensor:
    """Scale all errors alike until none pulls too hard, so that the largest stays the largest."""
    ceiling = state["departure_mean"].abs() + state["departure_shift"].abs() + PULL * spread
    excess = prediction.error * row(readiness / ceiling, RELATION)
    return prediction.error / excess.amax(dim=2, keepdim=True).clamp(min=1.0)
