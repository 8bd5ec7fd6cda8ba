"""RTL of the `parallel` input."""

from typing import Any

from amaranth.hdl import Cat, DomainRenamer, Module, Mux, Signal, Value

from ...design.inputs.parallel import DOMAIN, ParallelParams
from ..block import InputCore
from ..faults import report_fault
from ..parts.counters import Countdown
from ..parts.crossing import CrossingFifo, EventCrossing, crossed
from ..parts.delays import delayed
from ..parts.logic import gated
from ..video import black_pixel
from .receiver.core import add_receiver
from .receiver.follower import SizeFollower


class ParallelCore(InputCore):
    """Samples `parallel_*` in the `parallel` domain, and gathers the pixels into beats.

    DE marks the lines, and the first line after a change of VSYNC starts a frame, so the syncs may
    have either polarity. `frame_due` pulses at VSYNC's first change after a frame. A frame that
    overflows the buffer is cut off there, and sets `overflow`. Without `has_vsync`, DE that
    stays low for a line of the mode takes VSYNC's place.

    For resizable video, a SizeFollower gives `size`. The first frame of a new size is cut off, the
    second is left out, and the third is black.

    Parameters: ParallelParams. Latency: 9 for equal clocks, from a beat's last pixel. A source that
    is watched passes the receiver too, and each frame then waits for its head start.
    """

    params: ParallelParams

    def __init__(self, params: ParallelParams) -> None:
        super().__init__(params, latency=9 + (params.limits.head_start if params.limits else 0))
        self._follower = SizeFollower(params.output, DOMAIN) if params.output.resizable else None

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        receiver = Module()
        next_de, de, pixel, starts, frame_due = self._sample(receiver)
        if follower := self._follower:
            m.submodules.follower = follower
            m.d.comb += [follower.de.eq(next_de), follower.starts.eq(starts)]
            m.d.comb += follower.marks.eq(frame_due)
            if self.params.programmable:
                m.d.comb += self.regs.bad_size.eq(
                    crossed(m, follower.refuses, DOMAIN, "sync", "bad")
                )
            if not self.params.stand_in:
                m.d.comb += self.size.eq(follower.size)
        o = add_receiver(m, self, next_de, starts, follower) if self.params.stand_in else self.o
        beat = Cat(o.p.pixels, o.p.marks.sof, o.p.marks.eol)
        m.submodules.fifo = fifo = CrossingFifo(
            len(beat), self.params.depth, write_domain=DOMAIN, read_domain="sync"
        )
        m.submodules.due = due = EventCrossing(i_domain=DOMAIN, o_domain="sync")
        m.d.comb += [
            beat.eq(fifo.o.p),
            o.valid.eq(fifo.o.valid),
            fifo.o.ready.eq(o.ready),
            due.i.eq(frame_due),
            self.frame_due.eq(due.o),
        ]
        overflows = self._gather(receiver, fifo.i, next_de, de, pixel, starts)
        m.submodules.receiver = DomainRenamer(DOMAIN)(receiver)
        report_fault(m, self, "overflow", overflows, DOMAIN)
        return m

    def _sample(self, m: Module) -> tuple[Value, ...]:
        """DE a clock ahead, DE, the pixel, a pulse ahead of a frame's first, and `frame_due`."""
        *codes, de, _, vsync = (getattr(self.pins, pin.name) for pin in self.params.video_pins())
        next_de = delayed(m, de)
        if self._follower:
            black = black_pixel(self.params.output)
            sampled = delayed(m, Cat(codes))
            de = delayed(m, next_de, reset=True)
            pixel = delayed(m, Mux(self._follower.blanks, black, sampled))
        else:
            de, pixel = delayed(m, next_de, reset=True), delayed(m, Cat(codes), 2)
        if self.params.has_vsync:
            vsync = delayed(m, vsync)
            # VSYNC's history is not trusted until it has been sampled outside reset.
            was_sampled = delayed(m, Value.cast(1), 2, reset=True)
            marks = (vsync != delayed(m, vsync)) & was_sampled
        else:
            pause = Countdown(self.params.mode.h.total, "pause")
            with m.If(next_de):
                pause.restart(m)
            with m.Else():
                pause.step(m)
            marks = pause.last & ~next_de
        is_between = Signal()
        frame_due = Signal()
        m.d.sync += [
            is_between.eq(marks | (is_between & ~next_de)),
            frame_due.eq(marks & ~is_between),
        ]
        return next_de, de, pixel, is_between & next_de, frame_due

    def _gather(
        self, m: Module, o: Any, next_de: Value, de: Value, pixel: Value, starts: Value
    ) -> Value:
        """Drive the stream `o`. Returns a pulse for each frame that it had no room for."""
        video = self.params.output
        is_first = Signal()
        lane = Signal(range(video.pixels_per_clock))
        fills = de & (~next_de | (lane == video.pixels_per_clock - 1))
        passing, is_lost = self._admit(m, o, starts, fills)
        pixels = [Signal(len(pixel), reset_less=True) for _ in range(video.pixels_per_clock)]
        for number, held in enumerate(pixels):
            with m.If(~passing):
                m.d.sync += held.eq(0)
            with m.Elif(lane == number):
                m.d.sync += held.eq(pixel)
        sof = delayed(m, is_first & passing)
        is_wide = self._follower.has_several_beats if self._follower else video.line_beats > 1
        eol = delayed(m, Mux(passing, ~next_de, is_wide))
        m.d.sync += [
            lane.eq(Mux(de, lane + 1, 0)),
            is_first.eq(starts | (is_first & ~fills)),
        ]
        m.d.comb += o.p.eq(Cat(*pixels, sof, eol))
        return is_lost

    def _admit(self, m: Module, o: Any, starts: Value, fills: Value) -> tuple[Value, Value]:
        """Drive `o.valid`. Returns whether the frame passes, and the pulse that cuts it off.

        Two black beats that cannot both be right close a cut frame, so the frame guard finishes it
        at once, and not while the next one comes. A slow sink may still be busy with it then; after
        two cut frames in a row, one is left out so that it can catch up. A frame of the wrong size
        is closed in the same way, since it may lack lines.
        """
        passing = Signal()
        is_lost = Signal()
        to_close = Signal(2)
        is_full = Signal()
        is_cut = Signal()
        was_cut = Signal()
        loses = is_full & ~o.ready
        full_next = fills & passing & ~loses & ~is_lost
        # The beat registers need a clock to turn black.
        follower = self._follower
        closes = is_lost | (follower.misfits & passing) if follower else is_lost
        begins_closing = delayed(m, closes, reset=True)
        close_next = Mux(begins_closing, 0b11, Mux(o.ready, to_close >> 1, to_close))
        m.d.sync += [
            is_lost.eq(loses),
            is_full.eq(full_next),
            to_close.eq(close_next),
            o.valid.eq(full_next | close_next[0]),
        ]
        may_pass = ~to_close[0] & ~(is_cut & was_cut)
        stops = is_lost | follower.ends | follower.skips if follower else is_lost
        m.d.sync += [
            passing.eq(gated(starts, may_pass, passing) & ~stops),
            is_cut.eq(is_lost | (is_cut & ~starts)),
            was_cut.eq(gated(starts, is_cut, was_cut)),
        ]
        return passing, is_lost
