"""A pipelined binary search, which inverts a rising table."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .arithmetic import slices_of, wide_sum
from .delays import delayed
from .ram import RAM_LATENCY, read_rom

_LUT_INPUTS = 4
_LUT_ENTRIES = 1 << _LUT_INPUTS
# Synthesis would make logic of so small a ROM anyway, but with no register between its levels.
_LOGIC_ENTRIES = 4 * _LUT_ENTRIES


class ThresholdSearch(wiring.Component):
    """Gives the `index` of the highest of `thresholds` that is at or below `level`, of `bits`.

    The thresholds rise strictly from 0, and their count is a power of two. It takes a level in
    every clock, and finds a bit of the index in each step, from the top. Latency: for each step,
    a look-up of one or two clocks, and a comparison of one clock for each slice of the level.
    """

    def __init__(self, thresholds: Sequence[int], bits: int) -> None:
        strides = [len(thresholds) >> known for known in range(len(thresholds).bit_length() - 1)]
        # Adding one of these to a level gives a carry if the level is at or above that threshold.
        self._steps = [
            [(1 << bits) - threshold for threshold in thresholds[stride // 2 :: stride]]
            for stride in strides
        ]
        self._compare = slices_of(bits + 1)
        self.latency = sum(_look_up_clocks(step) + self._compare for step in self._steps)
        super().__init__({"level": In(bits), "index": Out(len(strides))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, level = len(self.level), self.level
        found: Value = Cat()
        for entries in self._steps:
            clocks = _look_up_clocks(entries)
            level = delayed(m, level, clocks)
            reaches = wide_sum(m, level, _look_up(m, entries, bits, found), bits + 1)[-1]
            found = Cat(reaches, delayed(m, found, clocks + self._compare, name="found"))
            level = delayed(m, level, self._compare)
        m.d.comb += self.index.eq(found)
        return m


def _look_up_clocks(entries: Sequence[int]) -> int:
    return int(len(entries) > 1) if len(entries) <= _LUT_ENTRIES else RAM_LATENCY


def _look_up(m: Module, entries: Sequence[int], bits: int, index: Value) -> Value:
    if len(entries) == 1:
        return Const(entries[0], bits)
    if len(entries) > _LOGIC_ENTRIES:
        return read_rom(m, bits, entries, index)
    words = []
    for start in range(0, len(entries), _LUT_ENTRIES):
        page = _in_gates(entries[start : start + _LUT_ENTRIES], bits, index[:_LUT_INPUTS])
        words.append(delayed(m, page, name="page"))
    if len(words) == 1:
        return words[0]
    number = delayed(m, index[_LUT_INPUTS:])
    entry = delayed(m, Value.cast(Array(words)[number]))
    return entry


def _in_gates(entries: Sequence[int], bits: int, index: Value) -> Value:
    """Entry `index`, with no multiplexer.

    From a multiplexer of constants, synthesis would give many of the flip-flops behind it a reset
    of their own. An iCE40 needs a tile for each such reset, and its placer then gets stuck.
    """
    chosen = Cat(index == number for number in range(len(entries)))
    columns = (Cat(Const(entry >> bit & 1) for entry in entries) for bit in range(bits))
    return Cat((chosen & column).any() for column in columns)
