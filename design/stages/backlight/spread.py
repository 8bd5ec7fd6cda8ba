"""How a zone's light spreads, as the weights of filters that run down and across the zones."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...files.profiles import Profile
from ...files.sheet import Floats
from ...format import Format
from .geometry import Integers

WEIGHT_BITS = 10
"""Weights count in 2 ** -WEIGHT_BITS."""

_STEP = 1 / 8  # pitches between the samples of a shape
_CORNER_BITS = 6  # the solver needs no faint tails, and each weight takes a clock
_LONE_ZONE_KEEPS = (0.66, 0.78)  # of its light, at its corners, after each round of the solver
# A zone's middle gets more light than its corners, which may therefore fall this much short.
_CORNER_SLACK, _SLACK_SIGMA = 0.07, 0.8
_MOST_REACH, _MOST_TERMS = 6, 4
_POINTS_IN_SIGMA, _MOST_POINTS = 1.6, 4
_DARK_GROUND, _GOOD_FIT = 0.05, 0.03


@dataclass(frozen=True, eq=False)
class SpreadAxis:
    """The weights down, or across, the zones.

    weights: of each zone at each point, shaped (terms, points, zones). The points are evenly
        spaced, from one edge of the picture to the other.
    corners: of each zone at each border between two zones, shaped (borders, zones). A single zone
        has its middle in place of a border.
    """

    weights: Integers
    corners: Integers


@dataclass(frozen=True, eq=False)
class LightSpread:
    """A `profile` as a sum of terms, each the product of one shape `down` and one `across`.

    The panel is taken to be even with all zones at full duty, also at its edges. So the light at
    any place is a weighted mean of the duties.

    corner_share: the share of a zone's need that its corners must get, as a weight.
    reaches: for each round of the solver, a corner that is short of light gets it from this many
        zones on each side.
    """

    profile: Profile
    down: SpreadAxis
    across: SpreadAxis
    corner_share: int
    reaches: tuple[int, ...]

    @classmethod
    def of(cls, profile: Profile, video: Format, zones: tuple[int, int]) -> Self:
        offsets = np.arange(0, profile.distances[-1] + _STEP, _STEP)
        offsets = np.concatenate([-offsets[:0:-1], offsets])
        spot = profile.at(np.hypot(offsets[:, None], offsets))
        spot /= spot.sum()
        shapes_down, shapes_across = _terms(spot, offsets)
        outline = spot.sum(axis=0)
        density = min(_POINTS_IN_SIGMA / _steepest_sigma(profile), _MOST_POINTS)
        slack = _CORNER_SLACK * min(_SLACK_SIGMA / profile.sigma, 1)
        columns, rows = zones

        def sent(shapes: Floats, places: Floats, count: int) -> Floats:
            away = places[:, None] - np.arange(count) - 0.5
            return np.array([np.interp(away, offsets, shape, 0, 0) for shape in shapes])

        def places(count: int, pixels: int) -> Floats:
            points = min(max(round(count * density), 2), pixels)
            return np.linspace(0, count, points) if count > 1 else np.array([0.5])

        def axis(weights: Integers, count: int) -> SpreadAxis:
            borders = np.arange(1.0, count) if count > 1 else np.array([0.5])
            (corners,) = sent(outline[None], borders, count)
            coarse = _whole(corners / corners.sum(axis=1, keepdims=True), _CORNER_BITS)
            return SpreadAxis(weights, coarse << WEIGHT_BITS - _CORNER_BITS)

        down, across = _evened(
            sent(shapes_down, places(rows, video.height), rows),
            sent(shapes_across, places(columns, video.width), columns),
        )
        return cls(
            profile,
            axis(down, rows),
            axis(across, columns),
            round((1 - slack) * (1 << WEIGHT_BITS)),
            tuple(_reach(outline, offsets, kept) for kept in _LONE_ZONE_KEEPS),
        )


def _terms(spot: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The fewest pairs of shapes whose products add up to `spot`.

    A Gaussian takes one. No shape is negative, so the hardware's sums need no sign. They are found
    by the multiplicative rule for the Kullback-Leibler divergence, which cares for faint tails.
    The fit is judged on the light of a dark ground round a bright square.
    """
    squares = [abs(offsets[:, None] - offsets) < side / 2 for side in (3, 7)]
    lit = [_DARK_GROUND + square @ spot @ square for square in squares]
    width = np.sqrt(spot.sum(axis=0) @ offsets**2)
    for count in range(1, _MOST_TERMS + 1):
        widths = width * 2.0 ** (np.arange(count) - (count - 1) / 2)
        down = np.exp(-abs(offsets) / widths[:, None])
        across = down.copy()
        for _ in range(1 if count == 1 else 100):
            for own, other in ((down, across), (across, down)):
                own *= other @ (spot / (other.T @ own + 1e-30)) / other.sum(axis=1, keepdims=True)
        error = down.T @ across - spot
        misfit = max(
            abs(s @ error @ s / light).max() for s, light in zip(squares, lit, strict=True)
        )
        if misfit <= _GOOD_FIT:
            break
    return down, across


def _steepest_sigma(profile: Profile) -> float:
    """The σ of the Gaussian that falls as steeply, over a quarter of a pitch."""
    return round(0.25 * math.exp(-0.5) / profile.steepest, 2)


def _evened(down: Floats, across: Floats) -> tuple[Integers, Integers]:
    """Whole weights for the light that each zone sends to each point, so that full duty gives 1.

    Each term down is at most 1, and so fits the bits of a duty.
    """
    down = _for_blending(down / _light(down, across.sum(axis=2).mean(axis=1)))
    highest = down.sum(axis=2).max(axis=1)[:, None, None]
    down, across = down / highest, across * highest
    means = down.sum(axis=2).mean(axis=1)
    across = _for_blending(across / _light(across, means))
    across /= _light(across, means)
    if len(down) == 1:
        down /= down.sum(axis=2, keepdims=True)
        across /= across.sum(axis=2, keepdims=True)
    return _whole(down, WEIGHT_BITS), _whole(across, WEIGHT_BITS)


def _light(weights: Floats, terms: Floats) -> Floats:
    """The light at each point with all zones at full duty, if each term counts that much."""
    return (terms @ weights.sum(axis=2))[:, None]


def _for_blending(weights: Floats) -> Floats:
    """Straight lines between points on a curve all err to one side. This halves their error."""
    bend = np.zeros_like(weights)
    bend[:, 1:-1] = np.diff(weights, 2, axis=1)
    moved = (weights - bend / 12).clip(0)
    return moved * (weights.sum(axis=2) / moved.sum(axis=2).clip(1e-30))[..., None]


def _whole(weights: Floats, bits: int) -> Integers:
    """`weights` in 2 ** -`bits`. Their running sum is rounded, so a faint tail keeps its light."""
    sums = np.rint(weights.cumsum(axis=-1) * (1 << bits)).astype(np.int32)
    return np.diff(sums, axis=-1, prepend=np.int32(0))


def _reach(outline: Floats, offsets: Floats, kept: float) -> int:
    """How many zones round a lone bright one must be lit for its corners to keep that share."""
    borders = np.arange(-len(offsets), len(offsets)) + 0.5
    shares = np.interp(borders, offsets, outline, 0, 0)
    for reach in range(1, _MOST_REACH):
        if (shares[abs(borders - 0.5) <= reach].sum() / shares.sum()) ** 2 >= kept:
            return reach
    return _MOST_REACH
