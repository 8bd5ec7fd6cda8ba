"""A pulse-width modulator."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...parts.arithmetic import delayed_sum
from ...parts.counters import Countdown


class Pwm(wiring.Component):
    """`pin` is high for the first `duty` of 2 ** `bits` − 1 steps, each of `divider` clocks.

    The highest duty is always on, and 0 always off. A new duty waits for the next period, so each
    pulse has the whole length of one duty. The pin comes from a flip-flop, and is low in reset
    and in each period that starts without `enable`.
    """

    def __init__(self, bits: int, divider: int) -> None:
        self._full, self._divider = (1 << bits) - 1, divider
        super().__init__({"duty": In(bits), "enable": In(1, init=1), "pin": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        clock = Countdown(self._divider, "clock")
        clock.step(m)
        # `left` falls from full to 1, so it and the duty carry for the first `duty` steps.
        left = Signal.like(self.duty)
        duty = Signal.like(self.duty)
        is_last = Signal(init=self._full == 1)
        with m.If(clock.last):
            m.d.sync += left.eq(Mux(is_last, self._full, left - 1))
            m.d.sync += is_last.eq(left == min(self._full, 2))
            with m.If(is_last):
                m.d.sync += duty.eq(Mux(self.enable, self.duty, 0))
        m.d.sync += self.pin.eq(delayed_sum(m, left, duty)[-1])
        return m
