"""Buffers for full streams, with every port straight from a flip-flop."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .arithmetic import up_or_down
from .delays import delayed
from .logic import gated
from .ram import RAM_LATENCY, Ram


class SkidBuffer(wiring.Component):
    """Registers the data, valid and ready of a stream of `shape`, and still passes a word a clock.

    It holds two words. Latency: 1.
    """

    def __init__(self, shape: Any) -> None:
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        incoming = Value.cast(self.i.p)
        head = Signal(len(incoming), reset_less=True)
        spare = Signal(len(incoming), reset_less=True)
        spare_free = Signal(init=1)
        moves = ~self.o.valid | self.o.ready
        offered = self.i.valid | ~spare_free

        following = Mux(spare_free, incoming, spare)
        m.d.sync += spare.eq(following)
        with m.If(moves):
            m.d.sync += head.eq(following)
        m.d.sync += [self.o.valid.eq(~moves | offered), spare_free.eq(moves | ~offered)]
        m.d.comb += [self.i.ready.eq(spare_free), self.o.p.eq(head)]
        return m


class Fifo(wiring.Component):
    """Turns words that cannot be stalled into a full stream, at one word a clock.

    i: words of `shape`; always ready.
    room: after the last clock in which it is high, `in_flight` more words still fit. A plain
        stream source needs `in_flight = 0`: give it `room` as its ready, and write what it hands
        over. The FIFO holds at least `depth` words.
    o: the words in order, `latency` clocks later at the earliest.
    """

    latency = RAM_LATENCY + 3
    _ROOM_LAG = 4

    def __init__(self, shape: Any, *, in_flight: int = 0, depth: int = 0) -> None:
        self._shape = shape
        reserve = in_flight + self._ROOM_LAG
        self.depth = 1 << (max(depth, 2 * reserve + self.latency) - 1).bit_length()
        self._limit = self.depth - reserve
        super().__init__(
            {
                "i": In(stream.Signature(shape, always_ready=True)),
                "o": Out(stream.Signature(shape)),
                "room": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ram = ram = Ram(Shape.cast(self._shape).width, self.depth)
        m.submodules.skid = skid = SkidBuffer(self._shape)
        wiring.connect(m, skid.o, wiring.flipped(self.o))

        # These two are copies of `skid.i.ready`. That signal already drives a whole word of
        # flip-flops, and on an iCE40 it also passes an inverter.
        is_stalled = Signal()
        stalls = self.o.valid & ~self.o.ready & (skid.i.valid | is_stalled)
        m.d.sync += is_stalled.eq(stalls)
        moves, ram_moves = ~is_stalled, delayed(m, ~stalls)
        # Both counters are offset, so that their sign bits mean "under two words" and "has room".
        # That saves two comparators. They count a clock late, so that no logic stands before their
        # carry chains. A single word that is counted may therefore have just been read.
        stored = Signal(range(-2, self.depth), init=-2)
        excess = Signal(range(-self.depth, self.depth), init=-self._limit)
        was_read = Signal()
        has_word = ~stored[-1] | (stored[0] & ~was_read)
        write, read = self.i.valid, moves & has_word
        change = delayed(m, up_or_down(write, read), reset=True)
        m.d.sync += [
            was_read.eq(read),
            stored.eq(stored + change),
            excess.eq(excess + change),
            self.room.eq(excess[-1]),
        ]

        write_at = Signal(range(self.depth))
        read_at = Signal(range(self.depth))
        # `read` comes too late to start a carry chain.
        m.d.sync += [write_at.eq(write_at + write), read_at.eq(gated(read, read_at + 1, read_at))]
        reading = Signal(RAM_LATENCY)
        m.d.sync += reading.eq(gated(moves, Cat(has_word, reading)[:-1], reading))
        m.d.comb += [
            ram.write_enable.eq(write),
            ram.write_address.eq(write_at),
            ram.write_data.eq(self.i.p),
            ram.read_enable.eq(ram_moves),
            ram.read_address.eq(read_at),
            skid.i.valid.eq(reading[-1]),
            skid.i.p.eq(ram.read_data),
        ]
        return m
