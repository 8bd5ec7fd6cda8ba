"""The choice between the source and the picture that stands in for it."""

import math
from dataclasses import replace
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....design.format import Format
from ....design.inputs.pattern import Pattern
from ....design.inputs.receiver.watch import HIDING_SECONDS, Limits, StandIn
from ...parts.counters import Countdown
from ...parts.delays import delayed
from ...parts.fifo import SkidBuffer
from ...parts.states import States
from ...video import beat_layout, black_beat, largest_size, size_port, video_stream
from ..pattern import PatternGenerator

# From a change between the source and the stand-in, until the section knows of the new size.
_RESIZE_CLOCKS = 12


class Changeover(wiring.Component):
    """Passes the frames at `i` to `o`, or throws them away and draws `stand_in` at their rate.

    fails, is_good, is_ripe, is_near: those of a Watch. is_live: the source is being passed.

    | state       | `o` gives         | until                           | then        |
    | ----------- | ----------------- | ------------------------------- | ----------- |
    | `waiting`   | nothing           | a frame is at `i`               | `live`      |
    | `live`      | `i`; a start once | `fails`, which ends `waiting`   | `drawing`   |
    |             | it `is_ripe`      | too                             |             |
    | `drawing`   | a whole stand-in  | its last beat                   | `resting`   |
    | `resting`   | nothing           | the next is due; with `is_good` | `waiting`   |
    |             |                   | and `is_near`                   |             |
    |             |                   | with `is_good` alone            | `extending` |
    |             |                   | with neither                    | `drawing`   |
    | `extending` | nothing           | the lock's `extension`          | `drawing`   |

    It is `waiting` after reset, so a source that is there is shown from its first frame. A frame
    that is broken off is left to the frame guard, which finishes it at the stand-in's start.
    Latency: 1, and the head start.

    For resizable video, `size` is the source's `i_size`, or the largest for the stand-in. A card
    is black at first, so that a change of mode does not flash it. `measured` is that of a Watch.
    """

    def __init__(self, video: Format, stand_in: StandIn, limits: Limits) -> None:
        self._video, self._stand_in, self._limits = video, stand_in, limits
        flags = dict.fromkeys(("fails", "is_good", "is_ripe", "is_near"), In(1))
        streams = {"i": In(video_stream(video)), "o": Out(video_stream(video))}
        sizes = size_port(video, "i_size") | size_port(video, flow=Out)
        sizes |= {"measured": In(1)} if video.resizable else {}
        super().__init__({**streams, **flags, **sizes, "is_live": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        video, limits, o = self._video, self._limits, self.o
        m.submodules.skid = skid = SkidBuffer(beat_layout(video))
        wiring.connect(m, wiring.flipped(self.i), skid.i)
        card = Pattern().resolve(replace(video, color="rgb"))
        m.submodules.pattern = pattern = PatternGenerator(card)
        source, drawn = skid.o, pattern.o
        is_drawing = Signal()
        is_waiting = Signal()

        passes = self.is_live & (self.is_ripe | ~source.p.marks.sof)
        discards = ~self.is_live & ~(is_waiting & source.p.marks.sof)
        pixels = drawn.p.pixels if self._stand_in == "card" else black_beat(self._video)
        draws: Value = is_drawing
        if video.resizable:
            has_source_size = self._switch_size(m, self.is_live | is_waiting)
            passes, draws = passes & has_source_size, is_drawing & ~has_source_size
            if self._stand_in == "card":
                pixels = Mux(self._hides_card(m, is_drawing), black_beat(self._video), pixels)
        m.d.comb += [
            o.valid.eq((source.valid & passes) | (drawn.valid & draws)),
            o.p.pixels.eq(Mux(is_drawing, pixels, source.p.pixels)),
            o.p.marks.eq(Mux(is_drawing, drawn.p.marks, source.p.marks)),
            source.ready.eq((o.ready & passes) | discards),
            drawn.ready.eq(o.ready & draws),
        ]

        begins = is_drawing & ~delayed(m, is_drawing, reset=True)
        # The states take three of the frame's clocks.
        is_frame_over = _elapsed(m, limits.frame - 3, begins, "frame")
        is_blank_over = _elapsed(m, limits.blank - 3, is_drawing, "blank")
        is_due = delayed(m, is_frame_over & is_blank_over & ~is_drawing, reset=True)

        states = States(m, "waiting live drawing resting" + (" extending" if limits.lock else ""))
        with states.at("waiting"):
            m.d.comb += is_waiting.eq(1)
            with m.If(self.fails):
                states.go("drawing")
            with m.Elif(source.valid & source.p.marks.sof):
                states.go("live")
        with states.at("live"):
            m.d.comb += self.is_live.eq(1)
            with m.If(self.fails):
                states.go("drawing")
        with states.at("drawing"):
            m.d.comb += is_drawing.eq(1)
            leaves = drawn.valid & (drawn.ready if video.resizable else o.ready)
            with m.If(leaves & drawn.p.marks.eof):
                states.go("resting")
        with states.at("resting"), m.If(is_due):
            with m.If(~self.is_good):
                states.go("drawing")
            with m.Elif(self.is_near):
                states.go("waiting")
            if limits.lock:
                with m.Else():
                    states.go("extending")
        if limits.lock:
            extension = Countdown(limits.lock.extension, "extension")
            with states.at("extending"):
                extension.step(m)
                with m.If(extension.last):
                    states.go("drawing")
        return m

    def _switch_size(self, m: Module, is_source: Value) -> Value:
        """Drive `size`. Returns `is_source`, once the section has had time to learn of it."""
        m.d.sync += self.size.eq(self.size.shape().const(largest_size(self._video)))
        with m.If(is_source):
            m.d.sync += self.size.eq(self.i_size)
        return delayed(m, is_source, _RESIZE_CLOCKS, reset=True, name="has_source_size")

    def _hides_card(self, m: Module, is_drawing: Value) -> Value:
        """High for the first stand-ins after a whole frame of the source has been shown."""
        frames = Countdown(math.ceil(HIDING_SECONDS * self._video.fps) + 1, "hidden", first=1)
        was_measured = delayed(m, self.measured, reset=True)
        has_begun = Signal()
        m.d.sync += has_begun.eq(self.is_live & (has_begun | was_measured))
        was_drawing = delayed(m, is_drawing, reset=True)
        with m.If(self.is_live & has_begun & was_measured & ~self.fails):
            frames.restart(m)
        with m.Elif(was_drawing & ~is_drawing & ~frames.last):
            frames.step(m)
        return ~frames.last


def _elapsed(m: Module, clocks: int, restarts: Value, name: str) -> Value:
    """High from that many `clocks` after `restarts`."""
    left = Countdown(max(clocks, 1) + 1, f"{name}_left")
    with m.If(restarts):
        left.restart(m)
    with m.Elif(~left.last):
        left.step(m)
    return left.last
