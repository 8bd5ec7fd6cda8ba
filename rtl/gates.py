"""The gates that decide which frames enter a Section, and when."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..design.control.keys import VIDEO_FAULTS
from ..design.format import Format
from .parts.counters import count_beats
from .parts.delays import delayed
from .parts.logic import gated, kept
from .sizes import beats_and_lines
from .video import black_beat, size_port, video_stream

GATE_LAG = 2
"""Beats that a gate may still put out after the last clock in which `room` was high."""


def _gate_members(video: Format) -> dict[str, Any]:
    return {
        "i": In(video_stream(video)),
        "o": Out(video_stream(video, always_ready=True)),
        "room": In(1),
        "waiting": Out(1),
        "admit": In(1),
    }


class FrameGate(wiring.Component):
    """Passes a stream of whole frames, and stops after each.

    `waiting` says that the next frame is there, and a pulse of `admit` lets it in. Beats flow
    while there is `room`, and for GATE_LAG clocks more. Latency: 1.
    """

    latency = 1

    def __init__(self, video: Format) -> None:
        super().__init__(_gate_members(video))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        is_open = Signal()
        takes = self.i.valid & self.i.ready
        stays_open = is_open & ~(takes & self.i.p.marks.eof)
        m.d.sync += [
            is_open.eq(self.admit | stays_open),
            self.i.ready.eq(self.room & stays_open),
            self.waiting.eq(self.i.valid),
            self.o.valid.eq(takes),
        ]
        m.d.comb += self.o.p.eq(delayed(m, self.i.p))
        return m


class StartGate(wiring.Component):
    """Lets no video pass from `i` to `o` until `may_open` has risen, and all of it from then on.

    Until then, video waits, or is lost if `discards`. In that case the gate opens for the next
    start marker, so no part of a frame gets through. It has no register in the video's path.
    """

    def __init__(self, video: Format) -> None:
        stream = video_stream(video)
        super().__init__({"i": In(stream), "o": Out(stream), "may_open": In(1), "discards": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        is_open = Signal()
        is_at_start = self.may_open & self.i.p.marks.sof
        with m.If((is_at_start & self.i.valid) | (self.may_open & ~self.discards)):
            m.d.sync += is_open.eq(1)
        m.d.comb += [
            self.o.p.eq(self.i.p),
            self.o.valid.eq(self.i.valid & is_open),
            self.i.ready.eq(Mux(is_open, self.o.ready, self.discards & ~is_at_start)),
        ]
        return m


class FrameGuard(wiring.Component):
    """A FrameGate for video that may be broken. Only whole frames come out, with all their marks.

    If a line has the wrong length, or a start marker comes early, it pads the frame to its end with
    black. It drops beats outside a frame, up to the next start marker. Each fault pulses its member
    of `faults`; `long_frame` does so at that marker. Polarity alternates from frame to frame.

    `admitted` is high from `admit` until the frame starts. A pulse of `revoke` takes the admission
    back, unless the frame is `waiting` in that clock. Latency: 2.

    For resizable video it has a `size`, which may change while the guard is shut. `prepare` must
    pulse after that, and four clocks or more before `admit`.

    The state is in four flip-flops with an equation each, since an encoded state would add a LUT to
    every path. The head is the oldest beat in the input buffer. In the states that discard, a head
    with a start marker is kept instead, and raises `waiting`.

    | state    | flip-flops that are high | the head is          | until                | then     |
    | -------- | ------------------------ | -------------------- | -------------------- | -------- |
    | shut     | none, as after reset     | discarded            | `admit`              | admitted |
    | admitted | `admitted`               | discarded            | the head is a start  | starting |
    |          |                          |                      | `revoke`             | shut     |
    | starting | `starts`                 | cleared of its start | the next clock       | passing  |
    | passing  | `in_frame`, `passing`    | put out              | the frame ends       | shut     |
    |          |                          |                      | a wrong eol or start | padding  |
    | padding  | `in_frame`               | discarded            | the frame ends       | shut     |

    Three more flip-flops are worked out a clock ahead, and say what happens to a beat. `may_take`
    is high while passing with `room`, and `pads` while padding with `room`. `drops` is high a clock
    after any state other than starting and passing.
    """

    latency = 2

    def __init__(self, video: Format) -> None:
        self.video = video
        faults = wiring.Signature(dict.fromkeys(VIDEO_FAULTS, Out(1)))
        members = {"admitted": Out(1), "revoke": In(1), "faults": Out(faults)}
        members |= {**size_port(video), "prepare": In(1)} if video.resizable else {}
        super().__init__({**_gate_members(video), **members})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._size = beats_and_lines(m, self.video, self)
        admitted = self.admitted
        starts = Signal()
        in_frame = Signal()
        passing = Signal()
        may_take = Signal()
        drops = Signal()
        pads = Signal()
        has_start, has_beat, eol = self._head(m, starts, may_take | drops)
        takes, will_pad = may_take & has_beat, Signal()
        place = self._expected_marks(m, takes, will_pad)
        _, at_line_end, at_end = place
        steps = takes | pads
        is_final = kept(m, at_end | (eol ^ at_line_end))
        goes_on = kept(m, passing & ~has_start) & ~(kept(m, takes) & is_final)
        m.d.comb += [
            self.waiting.eq(has_start),
            will_pad.eq(self.room & in_frame & ~passing & ~(pads & at_end)),
        ]
        m.d.sync += [
            starts.eq(admitted & has_start),
            admitted.eq(self.admit | (admitted & ~has_start & ~self.revoke)),
            passing.eq(starts | goes_on),
            may_take.eq(self.room & goes_on),
            drops.eq(~passing & ~starts),
            in_frame.eq(starts | (in_frame & ~(steps & at_end))),
            pads.eq(will_pad),
            self.o.valid.eq(steps),
        ]

        polarity = Signal(init=1)
        marks = self.o.p.marks
        m.d.sync += polarity.eq(polarity ^ starts)
        pixels = self._head_pixels(m, has_beat & (may_take | drops))
        black = black_beat(self.video)
        if self.video.fills_a_chip:
            # Unlike `pads`, this flip-flop feeds only the lanes, so it can be placed among them. It
            # is high whenever a beat is taken, and low while padding.
            was_passing = delayed(m, passing)
            shown = gated(was_passing, pixels, black)
        else:
            shown = Mux(pads, black, pixels)
        m.d.comb += [
            marks.eq(delayed(m, Cat(place, polarity, pads))),
            self.o.p.pixels.eq(delayed(m, shown)),
        ]

        # The rest of a broken frame is dropped, and raises no second fault.
        faults = self.faults
        is_broken = Signal()
        was_taken, had_eol = self.o.valid & ~marks.padded, delayed(m, eol)
        m.d.sync += [
            faults.short_line.eq(was_taken & had_eol & ~marks.eol),
            faults.long_line.eq(was_taken & ~had_eol & marks.eol),
            faults.short_frame.eq(passing & has_start),
            is_broken.eq(~starts & (is_broken | faults.short_line | faults.long_line)),
        ]
        is_stray = delayed(m, has_beat & drops, reset=True) & ~is_broken
        self._report_strays(m, is_stray, starts)
        return m

    def _report_strays(self, m: Module, strays: Value, starts: Value) -> None:
        """Decide which fault to report for stray beats, which are those outside any frame.

        A few of them after a frame mean that the frame was too long. Enough for a whole frame mean
        that a start marker was missing.

        | `follows_frame` | `has_strays` | stray beats so far     | fault                          |
        | --------------- | ------------ | ---------------------- | ------------------------------ |
        | 1               | 0            | none since a start     | none                           |
        | 1               | 1            | too few for a frame    | `long_frame` at the next start |
        | 0               | 1            | enough, or no start    | `missing_start` at each beat   |
        """
        is_stray, started = delayed(m, strays, reset=True), delayed(m, starts, reset=True)
        _, at_end = count_beats(m, *self._size, "stray", delayed(m, strays | starts), started)
        follows_frame = Signal()
        has_strays = Signal()
        fills_frame = is_stray & at_end
        m.d.sync += [
            follows_frame.eq(started | (follows_frame & ~fills_frame)),
            has_strays.eq(~started & (has_strays | is_stray)),
            self.faults.long_frame.eq(started & has_strays & follows_frame),
            self.faults.missing_start.eq(fills_frame | (is_stray & ~follows_frame)),
        ]

    def _head(self, m: Module, starts: Value, leaves: Value) -> tuple[Value, Value, Value]:
        """A skid buffer for the markers, in which a start marker blocks the head until `starts`.

        Returns whether the head is such a start, whether it is a plain beat, and its eol. A plain
        beat goes when `leaves` is high. Two separate flags keep every decision within two LUTs.
        """
        has_start = Signal()
        has_beat = Signal()
        eol = Signal(reset_less=True)
        spare = Signal(2, reset_less=True)
        spare_free = Signal(init=1)
        incoming = Cat(self.i.p.marks.sof, self.i.p.marks.eol)
        next_sof, next_eol = Mux(spare_free, incoming, spare)
        moves = ~has_start & (~has_beat | leaves)
        offered = (self.i.valid & self.i.ready) | ~spare_free
        m.d.sync += [
            spare.eq(Cat(next_sof, next_eol)),
            spare_free.eq(moves | ~offered),
            self.i.ready.eq(moves | ~offered),
            has_start.eq((moves & offered & next_sof) | (has_start & ~starts)),
            has_beat.eq((moves & offered & ~next_sof) | (has_beat & ~leaves) | starts),
            eol.eq(gated(moves, next_eol, eol)),
        ]
        return has_start, has_beat, eol

    def _expected_marks(self, m: Module, takes: Value, will_pad: Value) -> Value:
        """The sof, eol and eof that the next beat should have.

        They are counted ahead into a skid buffer, so that the counters need not wait for the
        decision to take a beat.
        """
        place = Signal(3, reset_less=True)
        spare_place = Signal(3, reset_less=True)
        counts = Signal(init=1)
        is_forced = Signal(init=1)
        first = Signal(init=1)
        # A restart just after reset keeps the reset itself out of the counters' enables.
        restarts = Signal(init=1)
        at_line_end, at_end = count_beats(m, *self._size, "place", counts, restarts)
        following = Mux(counts, Cat(first, at_line_end, at_end), spare_place)
        moves = takes | is_forced
        if self.video.resizable:
            # For a new size, the count starts again just as it does after reset. This is written
            # as gates, since an If would give the flip-flops a slow enable.
            again = delayed(m, self.prepare, reset=True)
            m.d.sync += [restarts.eq(again), first.eq(restarts | gated(counts, at_end, first))]
        else:
            again = Const(0)
            # `restarts` falls at once. Were it a plain 0, synthesis would merge the flip-flop with
            # all others that mark the end of reset, and that net would set the clock rate.
            m.d.sync += [
                restarts.eq(kept(m, restarts & ~counts)),
                first.eq(gated(counts & ~restarts, at_end, first)),
            ]
        m.d.sync += [
            is_forced.eq(again | restarts | will_pad),
            spare_place.eq(following),
            place.eq(gated(moves, following, place)),
            counts.eq(again | moves),
        ]
        return place

    def _head_pixels(self, m: Module, leaves: Value) -> Value:
        """The pixels of the beat at the head, kept in two slots that take turns.

        This way the decision to take a beat moves one flip-flop, not a whole beat of them.
        """
        incoming = Value.cast(self.i.p.pixels)
        slots = [Signal(len(incoming), reset_less=True, name=f"slot{n}") for n in range(2)]
        writing = Signal()
        reading = Signal()
        was_reset = Signal(init=1)
        m.d.sync += was_reset.eq(0)
        enters = self.i.valid & self.i.ready
        m.d.sync += [writing.eq(writing ^ enters), reading.eq(reading ^ leaves)]
        for n, slot in enumerate(slots):
            # `is_free` starts as 0 and rises after reset, since an iCE40 would put an inverter into
            # an enable that starts as 1. No beat is lost, because `i.ready` starts as 0 too.
            is_free = Signal(name=f"slot{n}_free")
            fills, empties = enters & (writing == n), leaves & (reading == n)
            m.d.sync += is_free.eq(was_reset | empties | (is_free & ~fills))
            with m.If(is_free):
                m.d.sync += slot.eq(incoming)
        return Mux(reading, slots[1], slots[0])
