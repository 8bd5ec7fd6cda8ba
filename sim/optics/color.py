"""Colorimetry: luminance, CIELAB, CIEDE2000 and hue.

Light is linear R, G and B along the last axis, in the primaries of sRGB, with white at 1.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Light = NDArray[np.floating[Any]]
"""Linear light as a share of white. A picture of it is shaped (height, width, 3)."""

GRAYISH = 10
"""The CIELAB chroma below which a colour is too near gray for its hue to count."""

# The chromaticities x, y, z of red, green, blue and D65, from ITU-R BT.709.
_PRIMARIES = np.array([[0.64, 0.33, 0.03], [0.30, 0.60, 0.10], [0.15, 0.06, 0.79]])
_WHITE = np.array([0.3127, 0.3290, 0.3583])
# From R, G and B to X, Y and Z, each as a share of white's.
_TO_XYZ = (np.linalg.solve(_PRIMARIES.T, _WHITE)[:, None] * _PRIMARIES / _WHITE).astype(np.float32)
_KNEE = 6 / 29


def luminance(light: NDArray[Any]) -> Light:
    """CIE Y, as a share of white's. Given codes in place of light, it is their luma."""
    return light @ _TO_XYZ[:, 1]


def srgb_light(levels: NDArray[Any]) -> Light:
    """The light that IEC 61966-2-1 asks for, at `levels` from 0 to 1."""
    return np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)


def lab(light: Light) -> Light:
    """CIELAB: L*, a* and b* along the last axis."""
    xyz = light @ _TO_XYZ
    roots = np.where(xyz > _KNEE**3, np.cbrt(xyz), xyz / (3 * _KNEE**2) + 4 / 29)
    x, y, z = np.moveaxis(roots, -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def lightness(share: NDArray[Any]) -> Light:
    """CIE L* of a luminance that is this `share` of white's."""
    return np.where(share > _KNEE**3, 116 * np.cbrt(share) - 16, share * 116 / (3 * _KNEE**2))


def delta_e(light: Light, wanted: Light) -> Light:
    """The CIEDE2000 between each colour of `light` and of `wanted`. About 1 can just be seen."""
    return ciede2000(lab(light), lab(wanted))


def ciede2000(first: Light, second: Light) -> Light:
    """The difference between CIELAB colours, by CIE 142-2001 with all three weights at 1."""
    (l1, a1, b1), (l2, a2, b2) = np.moveaxis(first, -1, 0), np.moveaxis(second, -1, 0)
    widening = 1.5 - _vividness((np.hypot(a1, b1) + np.hypot(a2, b2)) / 2) / 2
    c1, c2 = np.hypot(widening * a1, b1), np.hypot(widening * a2, b2)
    h1, h2 = np.arctan2(b1, widening * a1), np.arctan2(b2, widening * a2)
    turn = _shorter_way(h2 - h1)
    chroma, hue = (c1 + c2) / 2, np.degrees(h1 + turn / 2) % 360
    from_middle = ((l1 + l2) / 2 - 50) ** 2
    waves = ((-0.17, 1, -30), (0.24, 2, 0), (0.32, 3, 6), (-0.20, 4, -63))
    tolerance = 1 + sum(size * np.cos(np.radians(n * hue + shift)) for size, n, shift in waves)
    in_lightness = (l2 - l1) / (1 + 0.015 * from_middle / np.sqrt(20 + from_middle))
    in_chroma = (c2 - c1) / (1 + 0.045 * chroma)
    in_hue = 2 * np.sqrt(c1 * c2) * np.sin(turn / 2) / (1 + 0.015 * chroma * tolerance)
    # Among the blues, errors of chroma and of hue partly cancel.
    blueness = np.exp(-(((hue - 275) / 25) ** 2))
    rotation = -2 * _vividness(chroma) * np.sin(np.pi / 3 * blueness)
    return np.sqrt(in_lightness**2 + in_chroma**2 + in_hue**2 + rotation * in_chroma * in_hue)


def hue_errors(light: Light, wanted: Light, grayish: float = GRAYISH) -> Light:
    """By how many degrees of CIELAB hue each colour is off, in a flat array.

    Colours whose `wanted` chroma is below `grayish` are left out.
    """
    (_, a1, b1), (_, a2, b2) = np.moveaxis(lab(light), -1, 0), np.moveaxis(lab(wanted), -1, 0)
    turn = _shorter_way(np.arctan2(b1, a1) - np.arctan2(b2, a2))
    return np.degrees(abs(turn))[np.hypot(a2, b2) >= grayish]


def _vividness(chroma: Light) -> Light:
    return np.sqrt(chroma**7 / (chroma**7 + 25.0**7))


def _shorter_way(radians: Light) -> Light:
    return radians - 2 * np.pi * np.rint(radians / (2 * np.pi))
