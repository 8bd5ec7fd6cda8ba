"""RTL of the `gamma` stage."""

from typing import Any

from amaranth.hdl import Module, Mux

from ...design.stages.gamma import GammaParams
from ..block import Core
from ..look_up import look_up
from ..parts.delays import delayed
from ..parts.ram import RAM_LATENCY
from ..video import carry_marks, rescaled, subpixels


class GammaCore(Core):
    """Looks each code up in its channel's table. Bypassed, it only rescales to the output depth.

    Parameters: GammaParams. Ports: those of Core; `regs.table` rewrites the table. Latency: 3.
    """

    params: GammaParams

    def __init__(self, params: GammaParams) -> None:
        super().__init__(params, latency=RAM_LATENCY + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params = self.params
        carry_marks(m, self.i, self.o, self.latency)
        for lane, channel in subpixels(params.input):
            code = self.i.p.pixels[lane][channel]
            mapped = look_up(m, self, params.entries, channel, code, lane)
            plain = rescaled(delayed(m, code, RAM_LATENCY), params.output.bits)
            chosen = delayed(m, Mux(self.regs.bypass, plain, mapped))
            m.d.comb += self.o.p.pixels[lane][channel].eq(chosen)
        return m
