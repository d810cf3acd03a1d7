"""The paper's synthetic stimuli."""

import numpy as np

from mpath_edge.runtime.model_file import Floats

STEPS, CHANNELS = 2000, 30
FLASH_PERIOD, FLASH_SIZE = 10, 3.0
GRATING_PERIOD = 4


def noise(rng: np.random.Generator, steps: int = STEPS) -> Floats:
    return rng.standard_normal((steps, CHANNELS), dtype=np.float32)


def flashes(rng: np.random.Generator) -> Floats:
    """Unit noise, with a flash on all channels every tenth step."""
    xs = noise(rng)
    xs[FLASH_PERIOD - 1 :: FLASH_PERIOD] += FLASH_SIZE
    return xs


def grating(rng: np.random.Generator) -> Floats:
    """50 steps of noise, then stripes of 0 and 1 that move by a channel every second step."""
    shift = np.arange(STEPS)[:, np.newaxis] // (GRATING_PERIOD // 2)
    xs: Floats = ((np.arange(CHANNELS) + shift + 1) % 2).astype(np.float32)
    xs[:50] = noise(rng, 50)
    return xs


STIMULI = {"flashes": flashes, "grating": grating}
