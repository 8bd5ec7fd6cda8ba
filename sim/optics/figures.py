"""Measures for the goals of single stages, mostly in codes. `measures.py` has the viewer's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...design.calibrate.result import rms
from ...design.panel.curves import invert, rising
from .color import Light, luminance
from .eye import softened

# Less than this is the rounding of single precision.
_NO_CHANGE = 1e-6


def luma(picture: NDArray[Any]) -> Light:
    """Codes of R, G and B, summed with the weights of luminance."""
    return luminance(picture)


def contrast(picture: NDArray[Any], top: int) -> float:
    """RMS contrast: the standard deviation of luma, as a share of full scale."""
    return float(luma(picture).std()) / top


def gray_error(curve: NDArray[Any], light: NDArray[Any]) -> Light:
    """For each gray, by how many codes of `curve` its `light` is off."""
    if curve[0] > curve[-1]:
        return -gray_error(curve[::-1], light[::-1])[::-1]
    curve = rising(curve)
    # Where the curve is flat, the right light belongs to several grays.
    return invert(curve, light) - invert(curve, curve)


def detail_error(curves: Light, wanted: NDArray[Any], shown: NDArray[Any]) -> float:
    """The RMS difference in codes between two pictures, once each one's light is `softened`.

    `curves`, shaped (3, codes), has each code's light.
    """

    def seen_codes(picture: NDArray[Any]) -> NDArray[Any]:
        light = softened(curves[np.arange(3), picture]).astype(float)
        return np.array([invert(rising(curve), light[..., n]) for n, curve in enumerate(curves)])

    return rms(seen_codes(shown) - seen_codes(wanted))


def gaps_at_equal_light(
    front: Light, side: Light, mixed_front: Light, mixed_side: Light
) -> tuple[float, float]:
    """The RMS gap from side to front of plain grays, and of mixed ones of the same front light.

    All are shaped (channels, grays). Mixing that only darkens a gray then gains nothing.
    """
    plain = [np.interp(*curves) for curves in zip(mixed_front, front, side, strict=True)]
    return rms(plain - mixed_front), rms(mixed_side - mixed_front)


def inversions(light: Light) -> int:
    """How many grays are darker than the gray below."""
    return int((np.diff(light) < -_NO_CHANGE).sum())


def clipped_share(picture: NDArray[Any], top: int, gamma: float, backlight: Light) -> float:
    """The share of pixels that need more light than the `backlight` behind them gives."""
    return float(((picture.max(axis=2) / top) ** gamma > backlight + 1e-12).mean())


def unevenness(light: Light) -> float:
    """The RMS deviation of a flat field's subpixels, as a share of their channel's mean."""
    light = light.astype(float)
    mean = light.mean(axis=(0, 1))
    return rms((light - mean) / np.maximum(mean, _NO_CHANGE))
