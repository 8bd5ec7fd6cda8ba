"""The table look-up that every layout of `pair` shares, with the rule of `Easing`."""

from typing import TypeVar

import numpy as np

from ....design.format import Codes
from ....design.stages.pair.easing import LEVELS, PLACE_BITS
from ....design.stages.pair.table import PairParams
from ...block import Model
from ...look_up import look_up

_Params = TypeVar("_Params", bound=PairParams)


def members_of(model: Model[_Params], grays: Codes) -> list[Codes]:
    """The picture of `grays` as each member shows it, lowest first."""
    params = model.params
    tables = model.tables["table"].reshape(params.table.shape)
    members = [look_up(tables[:, member], grays) for member in range(params.members)]
    if params.easing is None or not model.settings["keep_hue"]:
        return members

    codes = grays.reshape(-1, 3).astype(np.int32)
    # Each code carries its channel, so that equal ones are sorted by that.
    red, green, blue = (4 * codes + np.arange(3, dtype=np.int32)).T
    lowest = np.minimum(np.minimum(red, green), blue)
    highest = np.maximum(np.maximum(red, green), blue)
    middle = red + green + blue - lowest - highest
    low, mid, high = lowest >> 2, middle >> 2, highest >> 2

    side = params.easing.side.astype(np.int32)
    place = np.minimum(((mid - low) << PLACE_BITS) // np.maximum(high - low, 1), 255)
    short = side[low] + ((side[high] - side[low]) * place >> PLACE_BITS) - side[mid]
    levels = np.minimum(np.where(short >= 0, short // 4, (-short - 1) // 2), LEVELS - 1)
    (pixels,) = levels.nonzero()
    gray, channel = np.divmod(np.where(short >= 0, middle, highest)[pixels], 4)
    tuples = params.easing.tuples[channel % len(params.easing.tuples), levels[pixels], :, gray]
    for member, eased in zip(members, tuples.T, strict=True):
        member.reshape(-1, 3)[pixels, channel] = eased
    return members
