"""The checker layout with `detail`: whole tuples in cells along each row, and none at edges."""

import math
from dataclasses import dataclass

from .table import CHECKER_RANKS, PairParams, Ranks

# Each row must hold every member, so four do not make a 2 × 2 tile; any such square still has all.
_CELL_RANKS = CHECKER_RANKS | {4: ((0, 1, 3, 2), (3, 2, 0, 1))}
# At 8 bits. Lower limits keep fainter text sharp, and cost photographs more of their gain.
SPAN_LIMIT = 64
_FLAT_LIMIT = 8
# By the number of members: a wider cell smears a letter's flank further.
_EDGE_LIMITS = {2: 120, 3: 80, 4: 80}
# Fitted to gamma 2.2, by the number of members.
_KNEES = {
    2: ((1, 2), (2, 2), (6, 1)),
    3: ((1, 4), (2, 4), (5, 2)),
    4: ((1, 8), (3, 4), (5, 2)),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class PairDetailParams(PairParams):
    """Cuts each row into cells of as many pixels as there are members.

    A cell's span is its largest minus its least code, and an edge is a step of `edge_limit` or more
    to the pixel beside it. A cell passes unchanged if, in any channel:

    - its span reaches `span_limit`;
    - or it has an edge on one side, and an edge on the other or a span that reaches `flat_limit`;
    - or the row ends within it.

    If `step` is given, in 8-bit codes, it is both the span's and the edge's limit, and one edge is
    enough. So a cell passes if it holds or touches a step of that size.

    Any other shows all members of one gray, which in each channel has about the cell's mean light:

        total = the sum of its codes + row % members, which dithers the rounding
        lift  = Σ weight × max(span − (total >> shift), 0) // 8, over the three `knees`
        gray  = (total + lift) // members
    """

    step: int | None = None

    @property
    def ranks(self) -> Ranks:
        return _CELL_RANKS[self.members]

    @property
    def span_limit(self) -> int:
        return self._scaled(self.step or SPAN_LIMIT)

    @property
    def edge_limit(self) -> int:
        return self._scaled(self.step or _EDGE_LIMITS[self.members])

    @property
    def flat_limit(self) -> int:
        return 0 if self.step else self._scaled(_FLAT_LIMIT)

    @property
    def knees(self) -> tuple[tuple[int, int], ...]:
        """Each one's shift, and its weight, which is a power of two."""
        return _KNEES[self.members]

    def describe(self) -> str:
        steps = f" from steps of {self.step}" if self.step else ""
        return f"{super().describe()}, keeping detail{steps}"

    def _scaled(self, limit: int) -> int:
        return math.ceil(limit * 2 ** (self.input.bits - 8))
