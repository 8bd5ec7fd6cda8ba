"""Which input frames each run of `pair` overlaps, and by how much."""

from fractions import Fraction
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...parts.states import States


class RunPlanner(wiring.Component):
    """Works out one run of `length` input frames after reset, and one for each pulse of `plan`.

    Whenever the run reaches the next input frame, `wanted` is high until `fetched` pulses,
    with `is_new`. If the frame is late, the newest picture stands in for it. After a pulse of
    `planned`, `weights[age]` holds the ticks that each of the `held` pictures has in the run.
    """

    def __init__(self, length: Fraction, held: int) -> None:
        self._length = length
        super().__init__(
            {
                "plan": In(1),
                "wanted": Out(1),
                "fetched": In(1),
                "is_new": In(1),
                "planned": Out(1),
                "weights": Out(data.ArrayLayout(range(length.numerator + 1), held)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        run_ticks, frame_ticks = self._length.as_integer_ratio()
        weights = self.weights
        in_run = Signal(range(run_ticks + 1), reset_less=True)
        in_frame = Signal(range(frame_ticks + 1))
        overlap = Signal(range(min(run_ticks, frame_ticks) + 1), reset_less=True)
        run_ends_first = Signal(reset_less=True)
        m.d.sync += self.planned.eq(0)

        states = States(m, "clear look fetch age compare measure add idle")
        m.d.comb += self.wanted.eq(states.ongoing("fetch"))
        with states.at("idle"), m.If(self.plan):
            states.go("clear")
        with states.at("clear"):
            m.d.sync += [weights.eq(0), in_run.eq(run_ticks)]
            states.go("look")
        with states.at("look"):
            with m.If(in_run == 0):
                m.d.sync += self.planned.eq(1)
                states.go("idle")
            with m.Elif(in_frame == 0):
                states.go("fetch")
            with m.Else():
                states.go("compare")
        with states.at("fetch"), m.If(self.fetched):
            m.d.sync += in_frame.eq(frame_ticks)
            with m.If(self.is_new):
                states.go("age")
            with m.Else():
                states.go("compare")
        with states.at("age"):
            m.d.sync += weights.eq(Cat(weights) << len(weights[0]))
            states.go("compare")
        with states.at("compare"):
            m.d.sync += run_ends_first.eq(in_run < in_frame)
            states.go("measure")
        with states.at("measure"):
            m.d.sync += overlap.eq(Mux(run_ends_first, in_run, in_frame))
            states.go("add")
        with states.at("add"):
            m.d.sync += [
                weights[0].eq(weights[0] + overlap),
                in_run.eq(in_run - overlap),
                in_frame.eq(in_frame - overlap),
            ]
            states.go("look")
        return m
