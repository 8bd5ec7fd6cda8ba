"""The `backlight` stage's core."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ....design.format import SHARE_BITS
from ....design.stages.backlight import BacklightParams
from ...block import Core, hand_down
from ...parts.arithmetic import delayed_sum
from ...parts.delays import delayed
from ...parts.logic import kept
from ...parts.multiplier import multiply, multiply_latency
from ...parts.subtrahend import subtrahend
from ...sizes import times_pixels
from ...video import carry_marks, subpixels
from .calm import is_calm
from .histogram import Histogram
from .light import GlobalLight
from .zones import ZonedLight


class BacklightCore(Core):
    """Sets the backlight's duties from one frame, and raises the next frame's codes to match.

    Parameters: BacklightParams. Ports: those of Core; `pins` are those that lead to the lamps.
    Latency at 8 bits: 7, or 30 with zones. It is `busy` after each frame, and after reset while it
    clears its histograms. Bypassed, or with the lamp off, it passes codes at full duty.
    """

    params: BacklightParams

    def __init__(self, params: BacklightParams) -> None:
        self._light = GlobalLight(params) if params.zones == 1 else ZonedLight(params)
        latency = self._light.latency + multiply_latency(params.input.bits) + 2
        super().__init__(params, latency=latency, prepares=params.input.resizable)
        self.start_clocks = params.search_clocks

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.histogram = histogram = Histogram(self.params)
        m.submodules.light = light = self._light
        hand_down(m, self, light, ["regs", "pins", *(["tag"] if self.params.links.tag else [])])
        left = delayed(m, self.o.valid & self.o.p.marks.eof, reset=True)
        has_shown = self.panel.ended if self.params.links.follows_panel else left
        m.d.sync += light.is_lit.eq(kept(m, light.is_lit | has_shown))
        is_unlit = self.borrowed if self.params.links.borrows else 0
        m.d.comb += light.is_off.eq(self.regs.bypass | is_unlit)
        for part, beats in ((histogram, self.measured), (light, self.i)):
            m.d.comb += [part.i.valid.eq(beats.valid), part.i.p.eq(beats.p)]
        for name in histogram.regs.signature.members:
            if name in self.regs.signature.members:
                m.d.comb += getattr(histogram.regs, name).eq(getattr(self.regs, name))
        is_preparing = self._share_out(m, histogram) if self.prepares else None
        is_busy = Signal(init=1)
        ends = self.measured.valid & self.measured.p.marks.eof
        m.d.sync += is_busy.eq(ends | (is_busy & ~light.settled & ~histogram.wiped))
        m.d.comb += [
            light.found.eq(histogram.found),
            light.need.eq(histogram.need),
            self.busy.eq(is_busy if is_preparing is None else is_busy | is_preparing),
        ]

        carry_marks(m, self.i, self.o, self.latency)
        raised = []
        for lane, channel in subpixels(self.params.input):
            code = delayed(m, self.i.p.pixels[lane][channel], light.latency - 1)
            # `is_calm` subtracts the code.
            code = subtrahend(m, platform, code)
            m.d.comb += self.o.p.pixels[lane][channel].eq(self._raised(m, code, light.gains[lane]))
            raised.append((code, light.gains[lane]))
        if self.params.ramp:
            valid = delayed(m, self.i.valid, light.latency, reset=True)
            is_last = delayed(m, self.i.p.marks.eof, light.latency)
            m.d.comb += light.is_calm.eq(is_calm(m, self.params, valid, valid & is_last, raised))
        return m

    def _share_out(self, m: Module, histogram: Histogram) -> Value:
        """Work out how many pixels of a resizable frame may clip. Returns whether that goes on."""
        count = histogram.regs.clip_pixels
        product = times_pixels(m, self, self.regs.clip_share, SHARE_BITS, len(count), "may_clip")
        m.d.comb += [count.eq(product.result), histogram.size.eq(self.size)]
        return product.busy

    def _raised(self, m: Module, code: Value, gain: Value) -> Value:
        """`code` × `gain`, to the nearest code and no higher than the top one.

        Each half of the code has a product of its own. Their bits above the top code only mean
        an overflow, so they stay out of the adder that joins the two, and shorten its carry chain.
        """
        point, split = self.params.gain_fraction_bits, len(code) // 2
        if not split:  # no gain is higher than the top code, so at one bit every gain is 1
            return delayed(m, code, multiply_latency(1) + 2, name="raised_code")
        end = point + len(code)
        low = multiply(m, gain, code[:split], in_gates=True)
        high = multiply(m, gain, code[split:], in_gates=True)
        low = delayed(m, low, multiply_latency(len(code) - split) - multiply_latency(split))
        is_over = delayed(m, Cat(low[end:], high[end - split :]).any())
        product = delayed_sum(m, low[split:end], high[: end - split])
        half_steps = product[point - split - 1 : -1]
        rounded = delayed_sum(m, half_steps[1:], half_steps[0])
        overflows = delayed(m, is_over | product[-1], name="overflows") | rounded[-1]
        return delayed(m, Mux(overflows, self.params.input.top, rounded[:-1]), name="raised_code")
