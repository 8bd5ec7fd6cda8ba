"""The search for a whole table at once, so that it has no jump from one gray to the next."""

import numpy as np

from ...files.sheet import Floats
from ...format import Codes
from .mixing import Grays
from .search import Search

MEMBER_STEP = 8
"""The most codes that a member moves by from one gray to the next."""
SIDE_STEP = 2
"""How far a step in side light may exceed the panel's own, in codes' shares of white."""

_FIRST_GRAYS = 64
# The cost of a step that exceeds a limit. It doubles in each round that leaves such a step.
_FIRST_PENALTY = 0.01
_MOST_ROUNDS = 16
# Keeps members from wandering to and fro for no gain.
_MOVE_COST = 1e-7
# R, G and B cross a bend in the side curve at different places, which tints a gradient in bands.
# So a step in side light costs the square of its difference from the aim's, times this.
_BEND_COST = 0.003


def largest_step(table: Codes) -> tuple[int, int]:
    """The most that any member moves by, and the gray from which it does."""
    steps = np.abs(np.diff(table.astype(int))).max(axis=(0, 1))
    return int(steps.max()), int(steps.argmax())


class SmoothSearch(Search):
    """Finds the cheapest path through each gray's tuples, by dynamic programming over the grays.

    Steps keep to MEMBER_STEP and SIDE_STEP, and the side light falls no faster than the panel's.
    There are too many tuples to try them all. So a path through a few grays and a grid of tuples
    finds the valley, and paths through ever more grays, near the last one, follow its floor.
    """

    def solve(self) -> Grays:
        table = self._rough()
        grays = self._every(1)
        for number in range(_MOST_ROUNDS):
            # Each round looks further, and more thinly where there are more members to move.
            reaches = range(2 + number, 0, 1 - self.members)
            near = (self._around(grays, table, reach) for reach in reaches)
            penalty = _FIRST_PENALTY * 2**number
            table, has_flaws = self._path(grays, penalty, table[..., None], *near)
            if not has_flaws:
                return table
        # Narrower tuples have less far to move, and the plain grays keep every limit.
        self.spread = int(np.ptp(table, axis=0).max()) * 3 // 4
        return self.solve()

    def _rough(self) -> Grays:
        """A table for every gray, which may still exceed the limits here and there."""
        stride = max((self.top + 1) // _FIRST_GRAYS, 1)
        grays = self._every(stride)
        table, _ = self._path(grays, _FIRST_PENALTY, self._with_plain(grays, self._on_grid(grays)))
        while True:
            near = (self._around(grays, table, reach * stride) for reach in (1, 3))
            tuples = self._with_plain(grays, table[..., None], *near)
            table, _ = self._path(grays, _FIRST_PENALTY, tuples)
            if stride == 1:
                return table
            stride //= 2
            coarse, grays = grays, self._every(stride)
            table = np.rint([np.interp(grays, coarse, member) for member in table]).astype(np.intp)

    def _every(self, stride: int) -> Grays:
        return np.append(np.arange(0, self.top, stride), self.top)

    def _path(self, grays: Grays, penalty: float, *groups: Grays) -> tuple[Grays, bool]:
        """The cheapest table for `grays` among `groups` of tuples, and if it exceeds a limit."""
        tuples, costs, sides = self._allowed(grays, np.concatenate(groups, axis=2))
        counts, strides = np.isfinite(costs).sum(axis=1), np.diff(grays)
        # Side light is in codes' shares of white from here on.
        members, sides = tuples.astype(np.float32), sides * self.top
        own = np.diff(self.side[:, grays] * self.top).T[..., None, None]
        least = np.minimum(own.min(axis=0), 0) - 1e-13 * self.top
        most = np.maximum(own, 0) + SIDE_STEP * strides[:, None, None, None]
        wanted = np.diff(self.aims[:, grays] * self.top).T[..., None, None]

        totals, origins, flaws = costs[0, :1], [], np.zeros(1, bool)
        for at, stride in enumerate(strides):
            # Shaped (members or angles, tuples of the next gray, tuples of this one).
            here, ahead = np.s_[:, at, None, : counts[at]], np.s_[:, at + 1, : counts[at + 1], None]
            moves, rises = np.abs(members[ahead] - members[here]), sides[ahead] - sides[here]
            beyond = np.maximum(rises - most[at], least - rises).max(axis=0)
            excess = np.maximum(moves.max(axis=0) - MEMBER_STEP * stride, beyond)
            ways = np.where(excess > 0, penalty * (0.2 + excess) ** 2, 0) + totals
            ways += _MOVE_COST / stride * np.square(moves).sum(axis=0)
            if self.fall_cost:
                ways += self.fall_cost * (members[here] - members[ahead]).clip(0).sum(axis=0)
            ways += _BEND_COST / stride * np.square(rises - wanted[at]).mean(axis=0)
            origins.append(ways.argmin(axis=1))
            flaws = flaws[origins[-1]] | (excess[np.arange(len(ways)), origins[-1]] > 0)
            totals = ways.min(axis=1) + stride * costs[at + 1, : counts[at + 1]] ** 2

        chosen = [0]
        for origin in reversed(origins):
            chosen.append(origin[chosen[-1]])
        return tuples[:, np.arange(len(grays)), chosen[::-1]], bool(flaws[0])

    def _allowed(self, grays: Grays, tuples: Grays) -> tuple[Grays, Floats, Floats]:
        """The tuples with their costs and side lights. Each allowed one comes once, and first."""
        tuples[:, 0], tuples[:, -1] = 0, self.top
        numbers = np.ravel_multi_index(tuple(tuples), (self.top + 1,) * self.members)
        tuples = np.take_along_axis(tuples, numbers.argsort(axis=1)[None], axis=2)
        costs, sides = self._judged(grays, tuples)
        costs[:, 1:][~np.diff(tuples).any(axis=0)] = np.inf
        order = np.isinf(costs).argsort(axis=1, kind="stable")[None]
        return (
            np.take_along_axis(tuples, order, axis=2),
            np.take_along_axis(costs, order[0], axis=1),
            np.take_along_axis(sides, order, axis=2),
        )
