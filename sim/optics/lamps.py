"""A backlight: how the light of each zone's lamp spreads behind the glass."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...design.files.sheet import Floats
from .color import Light

_SAMPLES = 257
_GAUSSIAN_REACH = 6
# A term this much weaker than the first changes no figure.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True, eq=False)
class Spread:
    """The `light` of one lamp, in any unit, at rising `distances` from the middle of its zone.

    Distances are in pitches: the next lamp across, and the next lamp down, are both 1 away. The
    light runs straight between them, and ends at the last.
    """

    distances: Floats
    light: Floats

    @classmethod
    def gaussian(cls, sigma: float) -> "Spread":
        distances = np.linspace(0, max(_GAUSSIAN_REACH * sigma, 1), 4 * _SAMPLES)
        return cls(distances, np.exp(-((distances / sigma) ** 2) / 2))

    @cached_property
    def terms(self) -> tuple[Floats, Floats, Floats]:
        """The spot of light as a sum of a few products, each of one shape down and across.

        This gives the offsets in pitches, each term's shape at those, and each term's weight.
        """
        offsets = np.linspace(0, self.distances[-1], _SAMPLES)
        spot = np.interp(np.hypot(offsets[:, None], offsets), self.distances, self.light, right=0)
        weights, shapes = np.linalg.eigh(spot)
        kept = abs(weights) > _NEGLIGIBLE * abs(weights).max()
        return offsets, shapes.T[kept], weights[kept]


MODELLED_SPREAD = Spread.gaussian(0.8)
"""The spread of a modelled panel's zones."""


class Lamps:
    """Evenly placed lamps, `zones` = (rows, columns) of them, behind `pixels` = (height, width).

    The panel is taken to be made even with every lamp at full duty, also at its edges. So a pixel's
    light is the mean of the duties, each weighted by the light that its lamp sends there.
    """

    def __init__(self, spread: Spread, zones: tuple[int, ...], pixels: tuple[int, ...]) -> None:
        offsets, shapes, weights = spread.terms

        def along(lamps: int, count: int) -> Floats:
            places = (np.arange(count) + 0.5) * lamps / count
            away = abs(places[:, None] - np.arange(lamps) - 0.5)
            return np.array([np.interp(away, offsets, shape, right=0) for shape in shapes])

        self._down = along(zones[0], pixels[0]) * weights[:, None, None]
        self._across = along(zones[1], pixels[1])
        self._full = np.maximum(self._summed(np.ones(zones)), 1e-30)

    def light(self, duties: ArrayLike) -> Light:
        """The share of full light behind each pixel, for `duties` from 0 to 1 shaped as `zones`."""
        return (self._summed(np.asarray(duties)) / self._full).clip(0).astype(np.float32)

    def _summed(self, duties: Floats) -> Floats:
        return np.tensordot(self._down @ duties, self._across, ([0, 2], [0, 2]))
