"""The map of the `compensate` stage: its shape, its addresses, and its values as words."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...files.arrays import MAX_ITEMS
from ...format import CHANNELS, Codes, Format

Rounding = Literal["nearest", "down", "safe"]
MAX_APERTURE_WORDS = 1 << 29
_CHUNK_VALUES = 1 << 20


@dataclass(frozen=True)
class MapLayout:
    """An entry for each `block` (width, height) of `video`, with `values` words for each channel.

    The hardware fetches a row's entries in groups: the fewest that cover a whole number of beats.
    From the LSB, a group holds its words by entry, then value, then channel (R, G, B).
    """

    video: Format
    block: tuple[int, int]
    values: int
    word_bits: int

    @property
    def columns(self) -> int:
        return -(-self.video.width // self.block[0])

    @property
    def rows(self) -> int:
        return -(-self.video.height // self.block[1])

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return (self.values, self.rows, self.columns, 3)

    @property
    def group_entries(self) -> int:
        return math.lcm(self.block[0], self.video.pixels_per_clock) // self.block[0]

    @property
    def group_beats(self) -> int:
        return self.group_entries * self.block[0] // self.video.pixels_per_clock

    @property
    def group_words(self) -> int:
        return self.group_entries * self.values * 3

    @property
    def group_bits(self) -> int:
        return self.group_words * self.word_bits

    @property
    def row_groups(self) -> int:
        return -(-self.columns // self.group_entries)

    @property
    def bits(self) -> int:
        """The size of the whole map."""
        return self.rows * self.row_groups * self.group_bits

    @property
    def address_fields(self) -> dict[str, int]:
        """The widths of the fields of a word's number in the aperture, from the LSB."""
        counts = {"channel": 3, "value": self.values, "column": self.columns, "row": self.rows}
        return {name: (count - 1).bit_length() for name, count in counts.items()}

    @property
    def aperture_words(self) -> int:
        return self.address(0, self.rows, 0, 0)

    def address(self, value: Any, row: Any, column: Any, channel: Any) -> Any:
        """A word's number in the aperture, for indices into the map: numbers or arrays."""
        bits = self.address_fields
        return ((row << bits["column"] | column) << bits["value"] | value) << 2 | channel

    def grouped(self, words: Codes) -> Codes:
        """`words`, shaped as the map or some of its rows, as (rows, row_groups, group_words)."""
        spare = -self.columns % self.group_entries
        by_entry = np.pad(np.moveaxis(words, 0, 2), ((0, 0), (0, spare), (0, 0), (0, 0)))
        return by_entry.reshape(-1, self.row_groups, self.group_words)

    def check_size(self) -> None:
        if math.prod(self.shape) > MAX_ITEMS or self.aperture_words > MAX_APERTURE_WORDS:
            raise InputError(
                f"a map shaped {self.shape} is too large: the limits are {MAX_ITEMS:,} values and "
                f"{MAX_APERTURE_WORDS:,} bus words; use a larger block, or fewer values a pixel"
            )


@dataclass(frozen=True)
class WordFormat:
    """A value in gray units as a word of `bits`, of which `int_bits` stand before the point.

    If `signed`, the word is in two's complement, and the sign is one of the integer bits.
    """

    bits: int
    int_bits: int
    signed: bool
    rounding: Rounding

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and the highest value."""
        lowest = -(2.0 ** (self.int_bits - 1)) if self.signed else 0.0
        return lowest, lowest + 2.0**self.int_bits - 2.0 ** (self.int_bits - self.bits)

    def steps(self, values: Any) -> NDArray[np.float64]:
        """`values` in units of the word's LSB, rounded. A tie goes up."""
        with np.errstate(over="ignore"):
            exact = np.asarray(values, np.float64) * 2.0 ** (self.bits - self.int_bits)
        if self.rounding == "safe":
            return np.trunc(exact)
        return np.floor(exact + (0.5 if self.rounding == "nearest" else 0))

    def holds(self, values: Any) -> NDArray[np.bool_]:
        lowest, highest = self.steps(self.limits)
        steps = self.steps(values)
        return (lowest <= steps) & (steps <= highest)

    def encode(self, values: NDArray[Any]) -> Codes:
        """The words for `values`, shaped as a map file is. One that does not fit is an error."""
        words = np.empty(values.shape, np.uint16)
        planes = values.shape[: max(values.ndim - 3, 0)]
        for plane in np.ndindex(planes):
            rows = max(_CHUNK_VALUES // values[plane][0].size, 1)
            for start in range(0, len(values[plane]), rows):
                chunk = values[plane][start : start + rows]
                if not (fits := self.holds(chunk)).all():
                    row, *rest = (int(index) for index in np.argwhere(~fits)[0])
                    raise self._misfit(values, (*plane, start + row, *rest))
                steps = self.steps(chunk).astype(np.int32)
                words[plane][start : start + rows] = steps & (1 << self.bits) - 1
        return words

    def _misfit(self, values: NDArray[Any], index: tuple[int, ...]) -> InputError:
        value = float(values[index])
        row, column, *channel = index[-3:]
        place = f"row {row}, column {column}" + "".join(f", {CHANNELS[c].upper()}" for c in channel)
        entry = f"entry {list(index)} ({place}) is {value:g}"
        if not math.isfinite(value):
            return InputError(f"{entry}; give every entry a number of grays")
        if value < 0 and not self.signed:
            return InputError(f"{entry}, which is negative; set signed = true, or raise it to 0")
        lowest, highest = self.limits
        fix = 'raise int_bits, or set it to "auto"'
        if self.int_bits == self.bits:
            fix = "raise word_bits, or check that the map is in gray units"
        return InputError(
            f"{entry}, and a word of {self.int_bits} + {self.bits - self.int_bits} bits holds "
            f"{lowest:g} to {highest:g}; {fix}"
        )


def narrowest(values: NDArray[Any], bits: int, signed: bool, rounding: Rounding) -> WordFormat:
    """The word with the fewest integer bits that hold `values`, or else with the most."""
    extremes = [np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)]
    formats = [WordFormat(bits, whole, signed, rounding) for whole in range(signed, bits + 1)]
    fitting = (word for word in formats if word.holds(extremes).all())
    return next(fitting, formats[-1])


def full_shape(words: NDArray[Any], layout: MapLayout) -> NDArray[Any]:
    """`words` in any of a map file's shapes as (values, rows, columns, 3)."""
    full = np.broadcast_to(words[..., None] if words.ndim == 2 else words, layout.shape)
    return np.ascontiguousarray(full)
