"""`keep_hue`: the rule that eases one channel's pair in each pixel, and its tables."""

from dataclasses import dataclass

import numpy as np

from ...files.sheet import Floats
from ...format import Codes
from .mixing import Grays, Mixing
from .search import Search
from .solver import PanelCurves

LEVELS = 16
PLACE_BITS = 8
SIDE_BITS = 10
MOST_BITS = 10
"""The deepest video that the rule takes, as its table has a row for every gray."""

_BLENDS = 25
# In codes, for the whole way to the plain gray. Settles ties for the tuple nearest to the table's.
_BLEND_COST = 0.5
_FRONT_COST = 0.5


@dataclass(frozen=True, eq=False)
class Easing:
    """Keeps a pixel's middle channel in its place between the other two, as seen from the side.

    The channels are sorted by their codes; of two equal ones, the earlier counts as the lower.

        place = (middle − lowest) × 256 // (highest − lowest), at most 255
        short = side[lowest] + (side[highest] − side[lowest]) × place // 256 − side[middle]

    If `short` is 0 or more, the middle channel is eased by `short // 4` levels. Otherwise the
    highest is, by `(−short − 1) // 2`: the middle one cannot be made darker, as its pair may be
    as wide as it gets. The level is at most 15, and at level 0 the stage's own table holds.

    side: each gray's side light with that table, as a 10-bit code of gamma 2.2. It never falls.
    tuples: shaped (1 or 3 channels, levels, members, grays). Each level is one 8-bit code brighter
        from the side, as far as a tuple can be, and has the same light from the front.
    """

    side: Codes
    tuples: Codes


def solve_easing(
    curves: PanelCurves, table: Codes, mixing: Mixing, max_spread: int | None
) -> Easing:
    """The rule's tables for the stage's `table`, on a panel with these `curves`."""
    channels = list(zip(curves.front, curves.side.swapaxes(0, 1), table, strict=True))
    if all((each == each[0]).all() for each in map(np.array, zip(*channels, strict=True))):
        channels = channels[:1]
    searches = [_EasingSearch(front, side, mixing, max_spread) for front, side, _ in channels]
    solved = (s.eased(own.astype(np.intp)) for s, own in zip(searches, table, strict=False))
    sides, tuples = zip(*solved, strict=True)
    side = np.rint(np.mean(sides, axis=0) * 4).clip(0, (1 << SIDE_BITS) - 1)
    return Easing(np.maximum.accumulate(side).astype(np.uint16), np.array(tuples, np.uint16))


class _EasingSearch(Search):
    def eased(self, table: Grays) -> tuple[Floats, Grays]:
        """The side codes of `table`, and each level's tuples, from between it and plain grays."""
        grays = np.arange(self.top + 1)
        shares = np.linspace(0, 1, _BLENDS)
        blends = np.rint(table[..., None] + shares * (grays - table)[..., None]).astype(np.intp)
        others = [np.delete(blends, member, axis=0) for member in range(self.members)]
        tuples = np.concatenate([table[..., None], self._completed(grays, others)], axis=2)
        shares = np.append(0, np.tile(shares, 2 * self.members))

        costs, sides = self._judged(grays, tuples)
        sides = _as_code(sides.mean(axis=0))
        (front,) = self.mixing.means([self.front], tuples)
        drift = np.abs(_as_code(front) - _as_code(self.front)[:, None])
        costs = np.where(np.isfinite(costs), _BLEND_COST * shares + _FRONT_COST * drift, np.inf)
        costs[:, 0] = _FRONT_COST * drift[:, 0]
        # The levels stop where tuples get brighter only by being brighter from the front too.
        gains = sides - _as_code(np.interp(front, self.front, self.side.mean(axis=0)))
        most = np.where(np.isfinite(costs), gains - gains[:, :1], 0).max(axis=1, keepdims=True)
        aims = (sides[:, :1] + np.minimum(level, most) for level in range(1, LEVELS))
        chosen = [(np.abs(sides - aim) + costs).argmin(axis=1) for aim in aims]
        return sides[:, 0], np.array([table, *(tuples[:, grays, each] for each in chosen)])


def _as_code(light: Floats) -> Floats:
    return 255 * np.maximum(light, 0) ** (1 / 2.2)
