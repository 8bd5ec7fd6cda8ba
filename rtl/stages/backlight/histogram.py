"""From each zone's histogram of max(R, G, B) to the duty that it needs."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....design.control.registers import Register
from ....design.stages.backlight import BacklightParams
from ...block import registers_signature
from ...parts.arithmetic import sum_with_carry, total, total_latency
from ...parts.delays import delayed
from ...parts.histogram import LOOP, MERGE, TAKE, Counters, largest, merge_repeats
from ...parts.logic import are_equal, kept
from ...parts.ram import RAM_LATENCY
from ...sizes import provided, spare_lanes
from ...video import size_port, video_stream
from .geometry import Grid, beat_and_line, by_lane, read_constants
from .highlights import HIGHLIGHT_CLOCKS, with_highlights

_LOCATE = 4  # from a beat to its pixels' cells


class Histogram(wiring.Component):
    """Counts the frame at `i`, and finds each zone's lowest duty at which `clip_pixels` clip.

    regs: the settings that a need depends on.
    found: pulses for each zone in reading order, at the latest after the frame, at one bin a
        clock. `need` then holds that zone's duty.
    wiped: pulses once after reset, when the counts are clear. No frame may start before.

    Zones are counted and searched in batches. With `params.searches_by_row`, a row of zones is a
    batch, and two banks of counters take turns. Otherwise the whole frame is one, in one bank.
    """

    def __init__(self, params: BacklightParams) -> None:
        self._params = params
        self._banks = 2 if params.searches_by_row else 1
        batch_rows = params.rows.count if self._banks == 1 else 1
        self._searched = Grid(params.columns.count, batch_rows, "searched")
        clip_pixels = Register("clip_pixels", params.count_bits, "", reset=params.clip_pixels)
        others = (item for item in params.registers() if item.name in ("floor", "highlights"))
        settings = (clip_pixels, *others)
        super().__init__(
            {
                "i": In(video_stream(params.input, always_ready=True)),
                **size_port(params.input),
                "regs": Out(registers_signature(settings)),
                "found": Out(1),
                "need": Out(params.duty_bits),
                "wiped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params = self._params
        depth = self._searched.depth * len(params.needs)
        lanes = [
            [Counters(params.count_bits, depth) for _ in range(self._banks)]
            for _ in range(params.input.pixels_per_clock)
        ]
        for lane, banks in enumerate(lanes):
            for bank, counters in enumerate(banks):
                m.submodules[f"lane{lane}_bank{bank}"] = counters
        batch_ended = self._count(m, lanes)
        # The search takes its first count two clocks after it starts, once the last is written.
        self._search(m, lanes, delayed(m, batch_ended, MERGE + LOOP - 1, reset=True))
        return m

    def _count(self, m: Module, lanes: list[list[Counters]]) -> Value:
        """Count each pixel. Returns a pulse, _LOCATE clocks after a batch's last beat."""
        params, video, marks = self._params, self._params.input, self.i.p.marks
        x, y = beat_and_line(m, video, self.i)
        columns = read_constants(m, x, list(by_lane(video, params.columns.zone)))
        row, bank, ends_batch = Const(0), Const(0), delayed(m, marks.eof, RAM_LATENCY)
        if self._banks == 1:
            (row,) = read_constants(m, y, [params.rows.zone])
        else:
            (is_last_line,) = read_constants(m, y, [np.diff(params.rows.zone, append=-1) != 0])
            ends_batch = is_last_line & delayed(m, marks.eol, RAM_LATENCY)
        ends_batch &= delayed(m, self.i.valid, RAM_LATENCY, reset=True)
        ended = delayed(m, ends_batch, _LOCATE - RAM_LATENCY, reset=True)
        if self._banks == 2:
            bank = Signal()
            m.d.sync += bank.eq(bank ^ ended)

        is_spare = spare_lanes(m, video, self)
        for lane, banks in enumerate(lanes):
            cell = largest(m, (code[-params.bin_bits :] for code in self.i.p.pixels[lane]))
            if zone := [*self._searched.address_of(columns[lane], row)]:
                cell = Cat(cell, delayed(m, Cat(zone), _LOCATE - RAM_LATENCY, name="zone"))
            is_pixel = self.i.valid
            if is_spare[lane] is not False:
                is_pixel = is_pixel & ~provided(is_spare[lane], marks.eol)
            is_pixel = delayed(m, is_pixel, _LOCATE, reset=True)
            leads, amount = merge_repeats(m, Cat(cell, bank), is_pixel)
            address, its_bank = delayed(m, cell, MERGE, name="address"), delayed(m, bank, MERGE)
            for number, counters in enumerate(banks):
                m.d.comb += [
                    counters.add.eq(leads & (its_bank == number)),
                    counters.address.eq(address),
                    counters.amount.eq(amount),
                ]
        return ended

    def _search(self, m: Module, lanes: list[list[Counters]], start: Value) -> None:
        """Take a batch's counts, each zone's from the brightest bin down."""
        params = self._params
        is_running = Signal(init=1)
        is_wiping = Signal(init=1)
        bank = Signal()
        step = Signal(params.bin_bits)
        is_last_bin = Signal()
        ends = is_last_bin & self._searched.at_end
        m.d.sync += [
            is_running.eq(start | (is_running & ~ends)),
            step.eq(step + is_running),
            is_last_bin.eq(is_running & are_equal(m, step, len(params.needs) - 2)),
            is_wiping.eq(kept(m, is_wiping & ~ends)),
            self.wiped.eq(is_wiping & ends),
        ]
        with m.If(is_last_bin):
            self._searched.step(m)
        if self._banks == 2:
            m.d.sync += bank.eq(bank ^ (ends & ~is_wiping))

        address = delayed(m, Cat(~step, self._searched.address))
        for number in range(self._banks):
            take = delayed(m, is_running & (is_wiping | (bank == number)), reset=True)
            for banks in lanes:
                m.d.comb += [banks[number].take.eq(take), banks[number].take_address.eq(address)]
        clocks = 1 + TAKE
        counts = [banks[0].count for banks in lanes]
        if self._banks == 2:
            from_second = delayed(m, bank, clocks, name="reads_second")
            counts = [delayed(m, Mux(from_second, two.count, one.count)) for one, two in lanes]
            clocks += 1
        clocks += total_latency(len(counts))
        self._choose(
            m,
            count=total(m, counts, params.count_bits),
            restarts=delayed(m, ~is_running | is_last_bin, clocks, name="restarts"),
            finishes=delayed(m, is_last_bin & ~is_wiping, clocks, reset=True, name="finishes"),
        )

    def _choose(self, m: Module, count: Value, restarts: Value, finishes: Value) -> None:
        """Go down one bin for as long as the pixels above it may all clip."""
        restarted = delayed(m, restarts, 2)
        returns = delayed(m, restarted, 2)
        need = self._descend(m, self._many_above(m, count, restarts), returns)
        clocks = 4 + RAM_LATENCY
        if self._params.highlights is not None:
            nibbles = Cat(count[low : low + 4].any() for low in range(0, len(count), 4))
            any_counted = delayed(m, delayed(m, nibbles).any())
            any_above = Signal(reset_less=True)
            m.d.sync += any_above.eq(~restarted & (any_above | any_counted))
            peak = self._descend(m, any_above, returns)
            need, clocks = with_highlights(m, self.regs, need, peak), clocks + HIGHLIGHT_CLOCKS
        is_ready = delayed(m, finishes, clocks, reset=True)
        m.d.sync += self.found.eq(is_ready)
        chosen = Signal.like(self.need, reset_less=True, name="chosen_need")
        with m.If(is_ready):
            m.d.sync += chosen.eq(need)
        m.d.comb += self.need.eq(chosen)

    def _many_above(self, m: Module, count: Value, restarts: Value) -> Value:
        """Whether the counts since `restarts` add up to more than `clip_pixels`, 3 clocks later.

        The high half is added and compared a clock behind the low half, to keep the chains short.
        As in `delayed_sum`, a top bit of 1 turns each chain's carry into a sum bit, which is its
        inverse. So the high half works on inverted bits: ~a + ~b + ~carry is ~(a + b + carry).
        """
        half, limit = len(count) // 2, self.regs.clip_pixels
        low = Signal(half + 1, reset_less=True, name="above_low")
        high_n = Signal(len(count) - half, reset_less=True, name="above_high_n")
        count_n = delayed(m, ~count[half:], name="count_high_n")
        m.d.sync += [
            low.eq(Mux(restarts, 0, Cat(low[:half], 1) + count[:half])),
            high_n.eq(Mux(delayed(m, restarts), -1, sum_with_carry(high_n, count_n, low[half]))),
        ]
        limit_low_n, limit_high = delayed(m, ~limit[:half]), delayed(m, limit[half:])
        low_fits = delayed(m, (Cat(low[:half], 1) + limit_low_n)[half])
        compared = sum_with_carry(Cat(high_n, 1), limit_high, low_fits)
        return delayed(m, compared[len(high_n)], name="many_above")

    def _descend(self, m: Module, stays: Value, returns: Value) -> Value:
        """The need of a bin, which goes down by one unless it `stays`, or `returns` to the top.

        `stays` comes a clock ahead of `returns`.
        """
        # Counted from the top, it returns to 0. To set all ones, an ECP5 would need another LUT.
        from_top = Signal(self._params.bin_bits, reset_less=True)
        steps = delayed(m, ~stays)
        m.d.sync += from_top.eq(Mux(returns, 0, from_top + steps))
        (need,) = read_constants(m, from_top, [self._params.needs[::-1]])
        return need
