"""The histogram of the `stretch` stage."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....design.stages.stretch import StretchParams
from ...parts.arithmetic import delayed_sum, total, total_latency
from ...parts.delays import delayed
from ...parts.histogram import LOOP, MERGE, TAKE, Counters, largest, merge_repeats
from ...parts.ram import RAM_LATENCY, read_rom
from ...sizes import hand_size, spare_lanes
from ...video import size_port, video_stream
from .bars import BarFinder

MEASURE_LATENCY = 4


def luma(m: Module, pixel: Any) -> Value:
    """(7 R + 23 G + 2 B) / 32, rounded, MEASURE_LATENCY clocks later."""
    red, green, blue = pixel
    yellow = delayed_sum(m, red, green)
    eighths = delayed(m, yellow + (delayed(m, green) << 1))
    rest = delayed(m, (delayed(m, blue + 8) << 1) - yellow)
    return delayed(m, (eighths + rest.shift_right(3))[2 : 2 + len(red)], 2, name="luma")


class Histogram(wiring.Component):
    """Counts the pixels of the frames at `i` by bin, with a RAM for each lane.

    After reset and after each frame, it puts out every bin and clears it: `count` and `bin` in each
    clock with `valid`, and then a pulse of `done`. No beat may come in that time. Bin `part` of
    region r is numbered part * regions + r. With `skip_bars`, the pixels of bars are left out.
    """

    def __init__(self, params: StretchParams) -> None:
        self._params = params
        super().__init__(
            {
                "i": In(video_stream(params.input, always_ready=True)),
                **size_port(params.input),
                "valid": Out(1),
                "bin": Out(range(params.bins)),
                "count": Out(params.input.pixels.bit_length()),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params, video = self._params, self._params.input
        # With many lanes, a RAM may lie far from its logic, so a register follows it.
        sorting = max(RAM_LATENCY + 1, BarFinder.LATENCY if params.bars else 0)
        to_bin = MEASURE_LATENCY + sorting
        counted = to_bin + MERGE + LOOP
        ended = delayed(m, self.i.valid & self.i.p.marks.eof, counted, reset=True)
        # The bins count down below a 1, which the borrow from bin 0 clears.
        first = (1 << len(self.bin)) + params.bins - 1
        sweep = Signal(len(self.bin) + 1, init=first)
        sweeping, swept_bin = sweep[-1], sweep[:-1]
        m.d.sync += sweep.eq(Mux(ended, first, sweep + sweeping.as_signed()))

        measure = largest if params.measure == "max" else luma
        region, part = divmod(params.bin_of_code, params.parts)
        bin_of_code = part * params.segments + region
        grays = [measure(m, pixel) for pixel in self.i.p.pixels]
        in_bar = self._find_bars(m, grays, sorting)
        counts, is_spare = [], spare_lanes(m, video, self)
        for lane, gray in enumerate(grays):
            cell = read_rom(m, len(self.bin), bin_of_code, gray)
            cell = delayed(m, cell, sorting - RAM_LATENCY)
            is_pixel = self.i.valid & ~(self.i.p.marks.eol & is_spare[lane])
            is_pixel = delayed(m, is_pixel, to_bin, reset=True)
            leads, amount = merge_repeats(m, cell, is_pixel & ~in_bar[lane])
            counters = Counters(video.frame_beats.bit_length(), params.bins)
            m.submodules[f"bins{lane}"] = counters
            m.d.comb += [
                counters.add.eq(leads),
                counters.address.eq(delayed(m, cell, MERGE)),
                counters.amount.eq(amount),
                counters.take.eq(sweeping),
                counters.take_address.eq(swept_bin),
            ]
            counts.append(counters.count)

        clocks = TAKE + total_latency(len(counts))
        m.d.comb += [
            self.valid.eq(delayed(m, sweeping, clocks, reset=True, name="sweeping")),
            self.bin.eq(delayed(m, swept_bin, clocks)),
            self.count.eq(total(m, counts, len(self.count))),
        ]
        m.d.comb += self.done.eq(delayed(m, self.valid, reset=True) & ~self.valid)
        return m

    def _find_bars(self, m: Module, grays: list[Value], clocks: int) -> Value:
        """A bit for each lane that says, `clocks` after its gray, whether it belongs to a bar."""
        if not (bars := self._params.bars):
            return Const(0, len(grays))
        m.submodules.bars = finder = BarFinder(bars)
        hand_size(m, bars.video, self, finder)
        m.d.comb += [
            finder.valid.eq(delayed(m, self.i.valid, MEASURE_LATENCY, reset=True, name="valid")),
            finder.marks.eq(delayed(m, self.i.p.marks, MEASURE_LATENCY)),
            finder.grays.eq(Cat(grays)),
        ]
        return delayed(m, finder.in_bar, clocks - finder.LATENCY)
