"""The table that holds the `stretch` curve."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....design.stages.stretch import StretchParams
from ...parts.delays import delayed, relayed
from ...parts.ram import RAM_LATENCY, Ram
from .assembler import Result
from .hue import gain_bits, gain_of
from .solver import Solver


class CurveTable(wiring.Component):
    """Looks `readers` codes up at once, each in its own copy of the curve.

    value, result: the solver's, from which it writes a row of every copy in a clock.
    codes, mapped: input codes, and `latency` clocks later their output codes, or their gains if the
        solver is `dividing`.
    """

    def __init__(self, params: StretchParams, solver: Solver, readers: int) -> None:
        self._params, self._row_codes = params, solver.row_codes
        self._dividing = solver.dividing
        entry_bits = gain_bits(params) if solver.dividing else params.output.bits
        self.latency = RAM_LATENCY + (solver.row_codes > 1)
        super().__init__(
            {
                "value": In(solver.program.word_bits),
                "result": In(Result),
                "codes": In(data.ArrayLayout(params.input.bits, readers)),
                "mapped": Out(data.ArrayLayout(entry_bits, readers)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, column_bits = self._params.output.bits, (self._row_codes - 1).bit_length()
        rows = (self._params.input.top + 1) // self._row_codes
        heights, clocks = self._heights(m)
        row = delayed(m, Cat(Mux(h[bits:].any(), (1 << bits) - 1, h[:bits]) for h in heights))
        writes = delayed(m, self.result == Result.ROW, clocks + 1)
        address = Signal(range(rows), reset_less=True)
        with m.If(delayed(m, self.result == Result.REWIND)):
            m.d.sync += address.eq(0)
        with m.Else():
            m.d.sync += address.eq(address + writes)
        if self._dividing:
            codes = (Cat(Const(n, column_bits), address) for n in range(self._row_codes))
            row = Cat(
                gain_of(m, self._params, code, row.word_select(n, bits))
                for n, code in enumerate(codes)
            )
            writes = delayed(m, writes, self._dividing)
            address = delayed(m, address, self._dividing)

        # The next frame's first read comes five clocks or more after the last write, which leaves
        # time to relay it.
        for number, code in enumerate(self.codes):
            lane = number * self._params.input.pixels_per_clock // len(self.codes)
            m.submodules[f"copy{number}"] = ram = Ram(len(row), rows)
            column = delayed(m, code[:column_bits], RAM_LATENCY) if column_bits else 0
            entry = ram.read_data.word_select(column, len(self.mapped[number]))
            mapped = delayed(m, entry, self.latency - RAM_LATENCY)
            m.d.comb += [
                ram.write_enable.eq(relayed(m, writes, lane, name="write")),
                ram.write_address.eq(relayed(m, address, lane, name="address")),
                ram.write_data.eq(relayed(m, row, lane, name="row")),
                ram.read_address.eq(code[column_bits:]),
                self.mapped[number].eq(mapped),
            ]
        return m

    def _heights(self, m: Module) -> tuple[list[Value], int]:
        """The whole parts of a row's heights, and the clocks by which they follow `value`."""
        point = self._params.fraction_bits
        clocks = 2 if self._row_codes > 1 else 0
        heights, newer = [], self.value
        for _ in range(self._row_codes - 1):
            offset = Signal.like(self.value, reset_less=True)
            with m.If(self.result == Result.OFFSET):
                m.d.sync += offset.eq(newer)
            carry = delayed(m, (self.value[:point] + offset[:point])[-1])
            whole = delayed(m, (self.value[point:] + offset[point:])[:-1])
            heights.append(delayed(m, (whole + carry)[:-1]))
            newer = offset
        return [*heights, delayed(m, self.value[point:], clocks)], clocks
