"""Which rows of pairs in time are a frame ahead in the sequence."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....design.stages.pair.slips import Slips
from ...parts.counters import Countdown


class SlipScheduler(wiring.Component):
    """Carries out `slips`. `row_ends` marks a row's last beat, and `frame_ended` follows a frame.

    `will_be_ahead` is for the next clock's beat, and `shows_gray` for this clock's. Both are ready
    for a new frame two clocks after `frame_ended`.
    """

    def __init__(self, slips: Slips) -> None:
        self._slips = slips
        super().__init__(
            {"row_ends": In(1), "frame_ended": In(1), "will_be_ahead": Out(1), "shows_gray": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        slips = self._slips
        frames = Countdown(slips.frames, "frames", first=slips.frames - slips.rows // 2)
        goal = Signal()
        is_upward = Signal(init=1)
        with m.If(self.frame_ended):
            frames.step(m)
            m.d.sync += [
                goal.eq(goal ^ frames.last),
                is_upward.eq(is_upward ^ (frames.last & ~goal)),
            ]

        # A bit for each row of a group. The goal is shifted in by one row in each frame.
        phases = Signal(slips.rows)
        following = Cat(goal, phases[:-1])
        if slips.is_bridged:
            following = Mux(is_upward, Cat(phases[1:], goal), following)
        # These two turn with each row, so that bit 0 is the present row's. A reset would put
        # another LUT before their enable, so they are loaded in the clock after it instead.
        is_ahead = Signal(slips.rows, reset_less=True)
        is_slipping = Signal(slips.rows, reset_less=True)
        advances = Signal(init=1)
        m.d.sync += advances.eq(self.frame_ended)
        with m.If(advances):
            m.d.sync += [
                phases.eq(following),
                is_ahead.eq(following),
                is_slipping.eq(following ^ phases),
            ]
        with m.Elif(self.row_ends):
            m.d.sync += [
                is_ahead.eq(is_ahead.rotate_right(1)),
                is_slipping.eq(is_slipping.rotate_right(1)),
            ]
        m.d.comb += self.will_be_ahead.eq(Mux(self.row_ends, is_ahead[1 % slips.rows], is_ahead[0]))
        if slips.is_bridged:
            m.d.comb += self.shows_gray.eq(is_slipping[0])
        return m
