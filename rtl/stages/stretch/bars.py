"""Finds the black bars of a boxed picture, which `stretch` leaves out of its histogram."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....design.stages.stretch import Bars
from ...parts.delays import delayed
from ...video import MARKS


class BarFinder(wiring.Component):
    """Marks the pixels of bars as they pass, by the rule of Bars. It stores no line.

    valid, marks, grays: a beat of whole frames, with one measured gray for each lane.
    in_bar: a bit for each lane, LATENCY clocks later.

    Every count runs down and is over when its sign is set. A far margin is as wide as the near one,
    so its count takes two steps for each one that lies in the near margin.
    """

    LATENCY = 4

    def __init__(self, bars: Bars) -> None:
        self._bars, lanes = bars, bars.video.pixels_per_clock
        super().__init__(
            {
                "valid": In(1),
                "marks": In(MARKS),
                "grays": In(data.ArrayLayout(bars.video.bits, lanes)),
                "in_bar": Out(lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bars = self._bars
        grays = [Cat(Const(0, bars.BITS), gray)[-bars.BITS :] for gray in self.grays]
        level = Signal(bars.BITS, reset_less=True)
        with m.If(self.valid & self.marks.sof):
            m.d.sync += level.eq(grays[0])
        has_bars = delayed(m, level <= bars.BRIGHTEST)
        # The level's top bits matter only in a frame with no bars.
        low_level = level[: bars.BRIGHTEST.bit_length()]
        offsets = [delayed(m, delayed(m, gray, name="gray") - low_level) for gray in grays]
        is_level = delayed(m, Cat(_within(offset, bars.NOISE) for offset in offsets))
        is_lit = delayed(m, ~_within(offsets[0], bars.LIT))

        # These strobes come with `is_lit`.
        valid, marks = delayed(m, self.valid, 2, reset=True), delayed(m, self.marks, 2)
        starts_group = delayed(m, valid & self._is_first_of_group(m, valid, marks), reset=True)
        ends_line = delayed(m, valid & marks.eol, reset=True)
        ends_frame = delayed(m, valid & marks.eof, reset=True)
        strobes = starts_group, ends_line, ends_frame
        in_margin = self._sides(m, is_lit, *strobes) | self._top_and_bottom(m, is_lit, *strobes)
        is_black = delayed(m, Mux(has_bars, is_level, 0))
        m.d.comb += self.in_bar.eq(Mux(in_margin, is_black, 0))
        return m

    def _is_first_of_group(self, m: Module, valid: Value, marks: Any) -> Value:
        beat = Signal(range(self._bars.GROUP // len(self.in_bar)))
        with m.If(valid):
            m.d.sync += beat.eq(Mux(marks.eol, 0, beat + 1))
        return beat == 0

    def _sides(
        self, m: Module, is_lit: Value, starts_group: Value, ends_line: Value, ends_frame: Value
    ) -> Value:
        """Whether a beat lies in the left or the right margin, a clock after its strobes."""
        most, groups = self._bars.most_groups, self._bars.groups
        # The left margin's groups: how many more it may have, and how many it has, less one.
        allowed = Signal(range(-1, max(most, 1)), init=most - 1)
        found = Signal.like(allowed, init=-1)
        to_right = Signal(range(-groups - 1, groups), init=groups - 1)
        was_left, at_side = Signal(init=1), Signal(reset_less=True)
        is_left = was_left & ~is_lit & ~allowed[-1]
        with m.If(starts_group):
            m.d.sync += [
                at_side.eq(is_left | to_right[-1]),
                was_left.eq(is_left),
                allowed.eq(allowed - 1),
                found.eq(found + is_left),
                to_right.eq(to_right + Cat(~is_left, 1).as_signed()),
            ]
        # A line's last group is never in the left margin, so `found` is final.
        with m.If(ends_line):
            m.d.sync += [
                was_left.eq(1),
                allowed.eq(Mux(ends_frame, allowed.init, found)),
                found.eq(found.init),
                to_right.eq(to_right.init),
            ]
        return at_side

    def _top_and_bottom(
        self, m: Module, is_lit: Value, starts_group: Value, ends_line: Value, ends_frame: Value
    ) -> Value:
        """Whether a beat lies in the top or the bottom margin, a clock after its strobes."""
        most, lines = self._bars.most_lines, self._bars.video.height
        lines_allowed = Signal(range(-1, max(most, 1)), init=most - 1)
        was_top, at_top = Signal(init=1), Signal(reset_less=True)
        is_top = was_top & ~is_lit & ~lines_allowed[-1]
        with m.If(starts_group):
            m.d.sync += [at_top.eq(is_top), was_top.eq(is_top)]
        with m.If(ends_frame):
            m.d.sync += [was_top.eq(1), lines_allowed.eq(lines_allowed.init)]
        with m.Elif(ends_line):
            m.d.sync += lines_allowed.eq(lines_allowed - 1)

        to_bottom = Signal(range(-lines - 1, lines), init=lines - 1)
        ended_line = delayed(m, ends_line, reset=True)
        ended_frame = delayed(m, ends_frame, reset=True)
        with m.If(ended_frame):
            m.d.sync += to_bottom.eq(to_bottom.init)
        with m.Elif(ended_line):
            m.d.sync += to_bottom.eq(to_bottom + Cat(~at_top, 1).as_signed())
        return at_top | to_bottom[-1]


def _within(offset: Value, limit: int) -> Value:
    """|offset| <= limit, as plain logic: two comparisons would be two carry chains."""
    return offset.matches(*range(-limit, limit + 1))
