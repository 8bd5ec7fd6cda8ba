"""What the duties do by themselves, for the report: they settle, or rise from the floor."""

from collections.abc import Mapping

import numpy as np

from ....design.format import Codes
from ....design.stages.backlight import BacklightParams, Integers
from .light import raised
from .slew import Slew


def settling(params: BacklightParams, settings: Mapping[str, int], wanted: Integers) -> list[float]:
    """The mean duty in each frame from reset, until the duties are the `wanted` ones."""
    slew, powers = Slew(params), [1.0]
    while (slew.duties > wanted).any():
        slew.follow(wanted, settings)
        powers.append(slew.duties.mean() / params.full)
    return powers


def rising(
    params: BacklightParams, settings: Mapping[str, int], still: Codes, most: int
) -> list[tuple[Codes, float]]:
    """The codes of `still` and the duty, in each frame as all zones go from the floor to full.

    It ends with the first frame at full light, or after the `most` steps.
    """
    slew, shown = Slew(params), list[tuple[Codes, float]]()
    slew.duties = slew.aims = np.full_like(slew.duties, params.floor)
    while len(shown) <= most and not (shown and shown[-1][1] == 1):
        gain = params.gains[slew.aims[0, :1]]
        shown.append((raised(params, still, gain), slew.duties[0, 0] / params.full))
        slew.watch(still, gain)
        slew.follow(np.full_like(slew.duties, params.full), settings)
    return shown
