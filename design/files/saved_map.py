"""The line that follows a map's .npy, and says what its numbers are.

A map that is saved from a board holds words, and the line gives their format. A map whose values
are to be interpolated has the gray of each. NumPy ignores what follows an array, so other programs
read the file as a plain one.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

_START = b"\ntconkit map:"
_FIELDS = re.compile(
    rb"(?: word_bits=(\d\d?) int_bits=(\d\d?) signed=([01]))?(?: grays=(\d{1,5}(?:,\d{1,5})*))?\n"
)
_LONGEST_LINE = 1 << 19


class SavedFormat(NamedTuple):
    """The width of a saved map's words, the `int_bits` register, and whether words have a sign."""

    word_bits: int
    int_bits: int
    signed: bool

    def grays(self, words: NDArray[np.generic]) -> NDArray[np.float64]:
        """The values that `words` stand for."""
        steps = words.astype(np.float64)
        if self.signed:
            steps[steps >= 2.0 ** (self.word_bits - 1)] -= 2.0**self.word_bits
        return steps * 2.0 ** min(self.int_bits - self.word_bits, 0)


class MapNote(NamedTuple):
    """What a file says of its map. A plain array says nothing.

    words: the format of the words, if the map was saved from a board.
    grays: the gray that each value stands for, if the values are to be interpolated.
    """

    words: SavedFormat | None = None
    grays: tuple[int, ...] = ()

    def line(self) -> bytes:
        words = b" word_bits=%d int_bits=%d signed=%d" % self.words if self.words else b""
        grays = b" grays=" + b",".join(b"%d" % gray for gray in self.grays) if self.grays else b""
        return _START + words + grays + b"\n"


def map_note(path: Path) -> MapNote:
    """The note that the file at `path` ends in."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _LONGEST_LINE, 0))
        _, start, rest = file.read().rpartition(_START)
    if not start:
        return MapNote()
    line = _FIELDS.fullmatch(rest)
    grays = tuple(map(int, line[4].split(b","))) if line and line[4] else ()
    if not line or any(low >= high for low, high in pairwise(grays)):
        raise InputError(f"{path}: the line after its array is damaged; save or copy it again")
    words = SavedFormat(int(line[1]), int(line[2]), line[3] == b"1") if line[1] else None
    return MapNote(words, grays)
