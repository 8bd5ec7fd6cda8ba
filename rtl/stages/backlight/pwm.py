"""A pulse-width modulator, and the lamp's pin that is made with it."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....design.stages.backlight import BacklightParams, PlainLampParams
from ...parts.arithmetic import delayed_sum
from ...parts.counters import Countdown
from ...parts.delays import delayed
from ...parts.logic import are_equal, gated
from .brightness import lamp_gain, scaled_serially, scaling_clocks


class Pwm(wiring.Component):
    """`pin` is high for the first `duty` of 2 ** `bits` − 1 steps, each of `divider` clocks.

    The highest duty is always on, and 0 always off. A new duty waits for the next period, so each
    pulse has the whole length of one duty. The pin comes from a flip-flop, and is low in reset
    and in each period that starts without `enable`.

    With a `lead`, `asks` pulses once in each period, at least that many clocks before `duty` is
    taken. The first period starts one step after reset, and takes `duty` unasked.
    """

    def __init__(self, bits: int, divider: int, lead: int = 0) -> None:
        self._full, self._divider, self._lead = (1 << bits) - 1, divider, lead
        members = {"duty": In(bits), "enable": In(1, init=1), "pin": Out(1)}
        super().__init__(members | ({"asks": Out(1)} if lead else {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        clock = Countdown(self._divider, "clock")
        clock.step(m)
        # `left` falls from full to 1, so it and the duty carry for the first `duty` steps. It
        # starts full too: an ECP5's flip-flop can be set only to the value that it starts with.
        left = Signal.like(self.duty, init=self._full, reset_less=True)
        duty = Signal.like(self.duty)
        # The first step after reset ends a period, so `left` needs no reset of its own.
        is_last = Signal(init=1)
        ends = clock.last & is_last
        m.d.sync += [
            left.eq(Mux(ends, self._full, left - clock.last)),
            is_last.eq(gated(clock.last, are_equal(m, left, 2) & ~is_last, is_last)),
            duty.eq(gated(ends, Mux(self.enable, self.duty, 0), duty)),
        ]
        m.d.sync += self.pin.eq(delayed_sum(m, left, duty)[-1])
        if self._lead:
            steps_ahead = -(-(self._lead + 1) // self._divider)
            is_due = are_equal(m, left, 1 + steps_ahead) & ~is_last
            asks = delayed(m, clock.last & is_due, reset=True)
            m.d.comb += self.asks.eq(asks)
        return m


def lamp_pwm(
    m: Module, params: BacklightParams | PlainLampParams, regs: Any, duty: Value, is_lit: Value
) -> Value:
    """The PWM pin for `duty`, at the brightness in `regs`.

    A dim lamp's pulse is only a few steps long, and rounding it would change the picture's light.
    So each period hands the fraction of a step that it could not show to the next.
    """
    dimmer, bits = params.dimmer, params.duty_bits
    lead = 0 if dimmer.changes_nothing else scaling_clocks(bits)
    m.submodules.pwm = pwm = Pwm(bits, params.pwm_divider, lead)
    if lead:
        gain, fraction = lamp_gain(m, dimmer, regs, is_lit), Signal(dimmer.fraction_bits)
        steps = scaled_serially(m, dimmer, pwm.asks, duty, gain, fraction)
        m.d.comb += Cat(fraction, pwm.duty).eq(steps)
    else:
        m.d.comb += pwm.duty.eq(duty)
    m.d.comb += pwm.enable.eq(is_lit)
    return pwm.pin
