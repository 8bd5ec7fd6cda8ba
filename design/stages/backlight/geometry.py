"""Where the pixels lie among a backlight's zones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int32]

MAX_ZONES = (48, 24)


@dataclass(frozen=True)
class Points:
    """Where each pixel of a line, or each line of a frame, lies among `count` points.

    before: the last point that is not past it, or else the first.
    weight: how far it is on the way to the next point, in 2 ** -duty_bits.
    """

    count: int
    before: Integers
    weight: Integers

    @staticmethod
    def edge_to_edge(pixels: int, count: int, weight_bits: int) -> "Points":
        """Evenly spaced points, of which the first and the last lie on the picture's edges."""
        centres = (2 * np.arange(pixels, dtype=np.int64) + 1) * (count - 1)
        position = (centres << weight_bits) // (2 * pixels)
        return Points(count, *np.divmod(position.astype(np.int32), 1 << weight_bits))


@dataclass(frozen=True)
class Axis(Points):
    """The same among `count` zones, whose centres are the points.

    zone: the zone that holds the pixel's centre.
    """

    zone: Integers

    @classmethod
    def of(cls, pixels: int, count: int, weight_bits: int) -> "Axis":
        centres = (2 * np.arange(pixels, dtype=np.int64) + 1) * count
        position = (np.clip(centres - pixels, 0, 2 * pixels * (count - 1)) << weight_bits) // (
            2 * pixels
        )
        before, weight = np.divmod(position.astype(np.int32), 1 << weight_bits)
        return cls(count, before, weight, (centres // (2 * pixels)).astype(np.int32))

    @property
    def sizes(self) -> NDArray[np.intp]:
        """Pixels across each zone. They differ by one at most."""
        return np.bincount(self.zone)
