"""The duties that give each zone the light that it needs, with its neighbours' light counted."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....design.stages.backlight import Integers
from ....design.stages.backlight.spread import WEIGHT_BITS, LightSpread


def solved(spread: LightSpread, needs: Integers, full: int) -> Integers:
    """Start from the `needs`. In each round, a zone adds the most that a corner near it lacks.

    The corners are those where four zones meet, which is where a bright zone has least light.
    """
    rows, columns = needs.shape
    down, across = spread.down.corners, spread.across.corners
    asked = _highest(needs, 0, 1)[: len(down), : len(across)] * spread.corner_share
    duties = needs
    for reach in spread.reaches:
        light = rounded(down @ duties, full) @ across.T
        missing = np.zeros((rows, columns), np.int32)
        missing[: len(down), : len(across)] = rounded(asked - light, full)
        duties = np.minimum(duties + _highest(missing, reach, reach - 1), full)
    return duties


def rounded(sums: Integers, full: int) -> Integers:
    """Weighted sums, as the nearest duty."""
    return ((sums + (1 << WEIGHT_BITS - 1)) >> WEIGHT_BITS).clip(0, full)


def _highest(values: Integers, before: int, after: int) -> Integers:
    """The highest in the square from `before` places up and left, to `after` the other way."""
    side = before + 1 + after
    return sliding_window_view(np.pad(values, (before, after)), (side, side)).max(axis=(2, 3))
