"""Where the pixels lie among a backlight's zones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int32]

MAX_ZONES = (32, 18)


@dataclass(frozen=True)
class Axis:
    """Where each pixel of a line, or each line of a frame, lies among `count` zones.

    zone: the zone that holds its centre.
    before: the zone whose centre is the last one not past it; the first zone at the border.
    weight: how far it is on the way to the next zone's centre, in 2 ** -duty_bits.
    """

    count: int
    zone: Integers
    before: Integers
    weight: Integers

    @classmethod
    def of(cls, pixels: int, count: int, weight_bits: int) -> "Axis":
        centres = (2 * np.arange(pixels, dtype=np.int64) + 1) * count
        position = (np.clip(centres - pixels, 0, 2 * pixels * (count - 1)) << weight_bits) // (
            2 * pixels
        )
        before, weight = np.divmod(position.astype(np.int32), 1 << weight_bits)
        return cls(count, (centres // (2 * pixels)).astype(np.int32), before, weight)

    @property
    def sizes(self) -> NDArray[np.intp]:
        """Pixels across each zone. They differ by one at most."""
        return np.bincount(self.zone)
