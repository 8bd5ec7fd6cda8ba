"""RTL of the `stretch` stage."""

from typing import Any, NamedTuple

from amaranth.hdl import Module, Mux, Signal, Value

from ....design.format import SHARE_BITS
from ....design.stages.stretch import StretchParams
from ...block import Core
from ...parts.delays import delayed, relayed
from ...parts.histogram import largest
from ...sizes import hand_size, times_pixels
from ...video import carry_marks, rescaled, subpixels
from .histogram import MEASURE_LATENCY, Histogram
from .hue import gain_bits, gain_of, scaled
from .machine import Machine
from .mapping import CurveTable
from .solver import Solver


class _Loading(NamedTuple):
    """Writes to the machine's memory, and a pulse once it has all that it needs."""

    enable: Value
    address: Value
    word: Value
    done: Value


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
            self._to_gain = MEASURE_LATENCY + self._table.latency + dividing
            mapping = self._to_gain + 1 + params.input.bits
        # A gain of one spares the plain pixels a delay line of their own.
        self._bypasses_by_gain = keeps_hue and params.output.bits == params.input.bits
        latency = mapping + (not self._bypasses_by_gain)
        # Only easing needs to know how many pixels a frame has.
        super().__init__(
            params, latency=latency, prepares=params.input.resizable and params.keep > 0
        )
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
        loading = _Loading(histogram.valid, histogram.bin, histogram.count, histogram.done)
        is_busy: Value = busy
        if self.prepares:
            loading, is_preparing = self._with_size(m, loading)
            is_busy = busy | is_preparing
        hand_size(m, params.input, self, histogram)
        m.d.comb += [
            self.busy.eq(is_busy),
            histogram.i.valid.eq(measured.valid),
            histogram.i.p.eq(measured.p),
            machine.write_enable.eq(loading.enable),
            machine.write_address.eq(loading.address),
            machine.write_data.eq(loading.word),
            machine.start.eq(loading.done),
            self._table.value.eq(machine.value),
            self._table.result.eq(machine.result),
        ]
        self._answer_reads(m, machine)

        carry_marks(m, self.i, self.o, self.latency)
        lanes = range(params.input.pixels_per_clock)
        bypass = [relayed(m, self.regs.bypass, lane, name="bypass") for lane in lanes]
        keeps_hue = params.color == "hue"
        shown = self._by_one_gain(m, platform, bypass) if keeps_hue else self._by_channel(m)
        for (lane, channel), code in zip(subpixels(params.input), shown, strict=True):
            if not self._bypasses_by_gain:
                plain = delayed(m, self.i.p.pixels[lane][channel], self.latency - 1)
                chosen = Mux(bypass[lane], rescaled(plain, params.output.bits), code)
                code = delayed(m, chosen, name="shown")
            m.d.comb += self.o.p.pixels[lane][channel].eq(code)
        return m

    def _with_size(self, m: Module, counts: _Loading) -> tuple[_Loading, Value]:
        """`counts`, and at a frame's start what the solver must know of its size.

        Also returns whether that is still being worked out.
        """
        params, solver = self.params, self._solver
        pixel_bits = params.input.pixels.bit_length()
        distance_bits = (params.bins * params.input.pixels).bit_length()
        pixels = times_pixels(m, self, 1, 0, pixel_bits, "pixels")
        distance = times_pixels(m, self, params.cut_per_pixel, SHARE_BITS, distance_bits, "cut")
        gives_pixels = delayed(m, self.i.valid & self.i.p.marks.sof, reset=True)
        gives_distance = delayed(m, gives_pixels, reset=True)

        def chosen(of_pixels: Any, of_distance: Any, of_counts: Value, name: str) -> Value:
            value = Mux(gives_pixels, of_pixels, Mux(gives_distance, of_distance, of_counts))
            return delayed(m, value, name=name)

        loading = _Loading(
            delayed(m, counts.enable | gives_pixels | gives_distance, reset=True, name="loads"),
            chosen(solver.pixels.address, solver.given_distance.address, counts.address, "address"),
            chosen(pixels.result, distance.result, counts.word, "word"),
            delayed(m, counts.done, reset=True, name="is_loaded"),
        )
        # The distance has more digits, and so takes longer.
        return loading, distance.busy

    def _by_channel(self, m: Module) -> list[Value]:
        m.d.comb += self._table.codes.eq(self.i.p.pixels.as_value())
        return list(self._table.mapped)

    def _by_one_gain(self, m: Module, platform: Any, bypass: list[Value]) -> list[Value]:
        params, table, mapped = self.params, self._table, []
        for lane, pixel in enumerate(self.i.p.pixels):
            m.d.comb += table.codes[lane].eq(largest(m, pixel))
            gain = table.mapped[lane]
            if not self._solver.dividing:
                peak = delayed(m, table.codes[lane], table.latency)
                gain = gain_of(m, params, peak, gain)
            if self._bypasses_by_gain:
                gain = Mux(bypass[lane], 1 << params.gain_fraction_bits, gain)
            late = delayed(m, pixel, self._to_gain)
            mapped += scaled(m, platform, params, late, gain)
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
