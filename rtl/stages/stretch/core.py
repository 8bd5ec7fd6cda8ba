"""RTL of the `stretch` stage."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value

from ....design.stages.stretch import StretchParams
from ...block import Core
from ...parts.delays import delayed
from ...parts.histogram import largest
from ...video import carry_marks, rescaled, subpixels
from .histogram import MEASURE_LATENCY, Histogram
from .hue import gain_bits, gain_of, scaled
from .machine import Machine
from .mapping import CurveTable
from .solver import Solver


class StretchCore(Core):
    """Counts each frame's pixels, solves a curve in the pause after it, and maps the next by it.

    Parameters: StretchParams. Ports: those of Core. It is `busy` after reset and after each frame,
    for a time that no picture changes; a read of `regs.counts` waits that out. Bypassed, it only
    rescales to the output depth, and goes on learning.

    Latency: 3, or 4 where a deep table is written several codes at a time; `color = "hue"` adds
    4 and a clock for each input bit, and more if each lane has to divide.
    """

    params: StretchParams

    def __init__(self, params: StretchParams) -> None:
        self._solver = Solver.in_time(params)
        keeps_hue = params.color == "hue"
        readers = params.input.pixels_per_clock * (1 if keeps_hue else 3)
        self._table = CurveTable(params, self._solver, readers)
        mapping = self._table.latency
        if keeps_hue:
            dividing = 0 if self._solver.dividing else gain_bits(params)
            self._to_gain = MEASURE_LATENCY + self._table.latency + dividing + 1
            mapping = self._to_gain + params.input.bits
        # A gain of one spares the plain pixels a delay line of their own.
        self._bypasses_by_gain = keeps_hue and params.output.bits == params.input.bits
        super().__init__(params, latency=mapping + (not self._bypasses_by_gain))
        self.pause, self.start_clocks = self._solver.pause, self._solver.start_clocks

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params = self.params
        m.submodules.histogram = histogram = Histogram(params)
        m.submodules.machine = machine = Machine(self._solver.program)
        m.submodules.table = self._table
        busy, measured = Signal(init=1), self.measured
        written = delayed(m, machine.done, self._solver.dividing, reset=True)
        m.d.sync += busy.eq((measured.valid & measured.p.marks.eof) | (busy & ~written))
        m.d.comb += [
            self.busy.eq(busy),
            histogram.i.valid.eq(measured.valid),
            histogram.i.p.eq(measured.p),
            machine.write_enable.eq(histogram.valid),
            machine.write_address.eq(histogram.bin),
            machine.write_data.eq(histogram.count),
            machine.start.eq(histogram.done),
            self._table.value.eq(machine.value),
            self._table.result.eq(machine.result),
        ]
        self._answer_reads(m, machine)

        carry_marks(m, self.i, self.o, self.latency)
        shown = self._by_one_gain(m) if params.color == "hue" else self._by_channel(m)
        for (lane, channel), code in zip(subpixels(params.input), shown, strict=True):
            if not self._bypasses_by_gain:
                plain = delayed(m, self.i.p.pixels[lane][channel], self.latency - 1)
                chosen = Mux(self.regs.bypass, rescaled(plain, params.output.bits), code)
                code = delayed(m, chosen, name="shown")
            m.d.comb += self.o.p.pixels[lane][channel].eq(code)
        return m

    def _by_channel(self, m: Module) -> list[Value]:
        m.d.comb += self._table.codes.eq(self.i.p.pixels.as_value())
        return list(self._table.mapped)

    def _by_one_gain(self, m: Module) -> list[Value]:
        params, table, mapped = self.params, self._table, []
        for lane, pixel in enumerate(self.i.p.pixels):
            m.d.comb += table.codes[lane].eq(largest(m, pixel))
            gain = table.mapped[lane]
            if not self._solver.dividing:
                peak = delayed(m, table.codes[lane], table.latency)
                gain = gain_of(m, params, peak, gain)
            if self._bypasses_by_gain:
                gain = Mux(self.regs.bypass, 1 << params.gain_fraction_bits, gain)
            gain = delayed(m, gain)
            late = delayed(m, pixel, self._to_gain)
            mapped += scaled(m, params, late, gain)
        return mapped

    def _answer_reads(self, m: Module, machine: Machine) -> None:
        """The counts stay in the machine's memory, which is free while the core is not busy."""
        port = self.regs.counts
        asked = Signal()
        peek = Signal()
        m.d.sync += [asked.eq(port.request | (asked & self.busy)), peek.eq(asked & ~self.busy)]
        m.d.comb += [
            machine.peek.eq(peek),
            machine.peek_address.eq(delayed(m, self._solver.counts.address + port.address)),
            port.done.eq(delayed(m, peek, Machine.PEEK_LATENCY, reset=True)),
            port.read_data.eq(machine.word),
        ]
