"""How far the light that a viewer gets is from what is wanted, on average and at its worst.

Each function takes a picture, or pictures along a first axis of moments, as `Seen.glances` gives.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .color import Light, delta_e, hue_errors, luminance

DARKEST = 1e-3
"""The share of white below which a change of light counts as if it started from there."""


@dataclass(frozen=True)
class Error:
    """An error at each pixel and moment.

    mean: over all pixels and moments.
    worst: the mean over the pixels, at the worst moment.
    peak: the 99th percentile of the pixels, at the moment at which that is highest.
    """

    mean: float
    worst: float
    peak: float

    @classmethod
    def of(cls, moments: Iterable[Light]) -> "Error":
        figures = [(part.mean(), np.percentile(part, 99)) for part in moments if part.size]
        means, peaks = np.array(figures or np.zeros((1, 2))).T
        return cls(float(means.mean()), float(means.max()), float(peaks.max()))


def color_error(light: Light, wanted: Light) -> Error:
    """The CIEDE2000 from `wanted`."""
    return Error.of(delta_e(*pictures) for pictures in _moments(light, wanted))


def hue_error(light: Light, wanted: Light) -> Error:
    """The degrees by which hues are turned, where the `wanted` colour is not nearly gray."""
    return Error.of(hue_errors(*pictures) for pictures in _moments(light, wanted))


def light_range(light: Light, wanted: Light) -> tuple[float, float]:
    """The least and the most luminance of any pixel at any moment, as a multiple of `wanted`."""
    goal = luminance(wanted)
    shares = 1 + (luminance(light) - goal) / np.maximum(goal, DARKEST)
    return float(shares.min()), float(shares.max())


def flicker(light: Light) -> float:
    """How far the whole screen's luminance strays at its worst moment, as a share of its median."""
    field = luminance(light.mean(axis=(1, 2), dtype=float))
    usual = np.median(field)
    return float(abs(field - usual).max() / max(usual, DARKEST))


def _moments(light: Light, wanted: Light) -> Iterable[tuple[Light, Light]]:
    light, wanted = np.broadcast_arrays(light, wanted)
    return zip(light, wanted, strict=True) if light.ndim == 4 else [(light, wanted)]
