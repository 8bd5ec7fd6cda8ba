"""The video stream between cores, and helpers that track a beat's marks and position."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring

from ..design.format import Format
from .parts.counters import Countdown
from .parts.delays import delayed
from .parts.logic import gated

MARKS = data.StructLayout({"sof": 1, "eol": 1, "eof": 1, "polarity": 1, "padded": 1})
"""A frame's first beat, a line's last, a frame's last, and the frame's drive polarity.

`padded` marks a beat that the frame guard made up: a frame whose last beat has it came in broken.
"""


def beat_layout(video: Format) -> data.StructLayout:
    """One clock's worth of video: `pixels[lane][channel]` in the order R, G, B, and `marks`.

    Lane 0 is the leftmost pixel. Lanes past the end of a line hold any value.
    """
    pixel = data.ArrayLayout(video.bits, 3)
    return data.StructLayout(
        {"pixels": data.ArrayLayout(pixel, video.pixels_per_clock), "marks": MARKS}
    )


def video_stream(video: Format, *, always_ready: bool = False) -> stream.Signature:
    """A stream of beats."""
    return stream.Signature(beat_layout(video), always_ready=always_ready)


def size_layout(video: Format) -> data.StructLayout:
    """A frame's `width` in pixels and `height` in lines, up to those of `video`."""
    return data.StructLayout({"width": range(video.width + 1), "height": range(video.height + 1)})


def largest_size(video: Format) -> dict[str, int]:
    return {"width": video.width, "height": video.height}


def size_port(video: Format, name: str = "size", flow: Any = wiring.In) -> dict[str, wiring.Member]:
    """A member for the size, if `video` is resizable. Unconnected, it holds the largest size."""
    return {name: flow(size_layout(video), init=largest_size(video))} if video.resizable else {}


def subpixels(video: Format) -> list[tuple[int, int]]:
    """Every (lane, channel) of a beat."""
    return [(lane, channel) for lane in range(video.pixels_per_clock) for channel in range(3)]


def carry_marks(m: Module, i: Any, o: Any, clocks: int) -> None:
    """Drive the valid bit and marks of stream `o` from those of `i`, `clocks` later."""
    m.d.comb += [
        o.valid.eq(delayed(m, i.valid, clocks, reset=True)),
        o.p.marks.eq(delayed(m, i.p.marks, clocks)),
    ]


def mark_frames(m: Module, video: Format, marks: Any, steps: Value, eol: Value) -> None:
    """Drive all the `marks` of a stream that has only `eol`. `steps` is high as a beat leaves."""
    y = Countdown(video.height, "y")
    first = Signal(init=1)
    cycle = Signal(len(video.polarity), init=sum(p << n for n, p in enumerate(video.polarity)))
    m.d.comb += [
        marks.sof.eq(first),
        marks.eol.eq(eol),
        marks.eof.eq(eol & y.last),
        marks.polarity.eq(cycle[0]),
    ]
    m.d.sync += [
        first.eq(gated(steps, marks.eof, first)),
        cycle.eq(gated(steps & marks.eof, cycle.rotate_right(1), cycle)),
    ]
    with m.If(steps & eol):
        y.step(m)


def position(m: Module, beats: Any, columns: int, rows: int, step: int = 1) -> tuple[Value, Value]:
    """The (x, y) of the beat on the stream `beats`, modulo `columns` and `rows`.

    x grows by `step` with each beat.
    """

    def advanced(place: Value, by: int, period: int) -> Value:
        if period == 1 << len(place):
            return place + by
        return Array(Const((n + by) % period) for n in range(period))[place]

    x = Signal(range(columns))
    y = Signal(range(rows))
    with m.If(beats.valid):
        m.d.sync += x.eq(Mux(beats.p.marks.eol, 0, advanced(x, step, columns)))
        with m.If(beats.p.marks.eol):
            m.d.sync += y.eq(Mux(beats.p.marks.eof, 0, advanced(y, 1, rows)))
    return x, y


def black_pixel(video: Format) -> Value:
    return Cat(Const(code, video.bits) for code in video.black)


def black_beat(video: Format) -> Value:
    return black_pixel(video).replicate(video.pixels_per_clock)


def rescaled(code: Value, bits: int) -> Value:
    """`code` at another depth. Bits are dropped or repeated, so white stays white."""
    return Cat([code] * -(-bits // len(code)))[-bits:]
