"""Streams of one word width as streams of another."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..parts.counters import Countdown
from ..parts.logic import gated, resized


class Gearbox(wiring.Component):
    """Turns each `in_words` words of `in_bits` into `out_words` of `out_bits`, the first lowest.

    Bits that are over are dropped, and missing ones are zero. The side with more words runs at one
    a clock. The other has a clock to spare, and spends it on cutting the path from `o.ready`.
    """

    def __init__(self, in_bits: int, in_words: int, out_bits: int, out_words: int) -> None:
        self._in_words, self._out_words = in_words, out_words
        super().__init__({"i": In(stream.Signature(in_bits)), "o": Out(stream.Signature(out_bits))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        group = self._gather(m) if self._in_words > 1 else wiring.flipped(self.i)
        if self._out_words > 1:
            self._spread(m, group)
        else:
            m.d.comb += [
                self.o.valid.eq(group.valid),
                self.o.p.eq(group.p),
                group.ready.eq(self.o.ready),
            ]
        return m

    def _gather(self, m: Module) -> Any:
        bits = len(self.i.p)
        group = stream.Signature(bits * self._in_words).create(path=("group",))
        words = Signal(len(group.p), reset_less=True)
        place = Signal(self._in_words, init=1)
        has_slack = self._in_words < self._out_words
        takes = self.i.valid & self.i.ready
        m.d.comb += [
            self.i.ready.eq(~group.valid if has_slack else ~group.valid | group.ready),
            group.p.eq(words),
        ]
        m.d.sync += [
            place.eq(gated(takes, place.rotate_left(1), place)),
            group.valid.eq((takes & place[-1]) | (group.valid & ~group.ready)),
        ]
        # Each word has a narrow enable of its own, and keeps the last value that it was offered.
        for number in range(self._in_words):
            with m.If(self.i.ready & place[number]):
                m.d.sync += words.word_select(number, bits).eq(self.i.p)
        return group

    def _spread(self, m: Module, group: Any) -> None:
        bits = len(self.o.p)
        words = Signal(bits * self._out_words, reset_less=True)
        behind = Signal(self._out_words - 1)  # a 1 for each word that waits behind `o`
        moves = ~self.o.valid | self.o.ready
        has_slack = self._out_words < self._in_words
        loads = group.valid & ~self.o.valid if has_slack else group.valid
        m.d.comb += [
            group.ready.eq(~self.o.valid if has_slack else moves & ~behind[0]),
            self.o.p.eq(words),
        ]
        m.d.sync += self.o.valid.eq(~moves | behind[0] | loads)
        # A top word that held its value while the others shift would get a later enable.
        whole = resized(group.p, len(words))
        with m.If(moves):
            m.d.sync += [
                behind.eq(Mux(behind[0], behind[1:], loads.replicate(len(behind)))),
                words.eq(Cat(Mux(behind[0], words[bits:], whole[:-bits]), whole[-bits:])),
            ]


def padding_flag(m: Module, line_words: int, group_words: int, steps: Any) -> Any:
    """High for the words that fill up a line's last group. `steps` marks each word, those too."""
    is_padding = Signal()
    if spare := -line_words % group_words:
        real, padding = Countdown(line_words, "real"), Countdown(spare, "padding")
        with m.If(steps & is_padding):
            padding.step(m)
            m.d.sync += is_padding.eq(~padding.last)
        with m.If(steps & ~is_padding):
            real.step(m)
            m.d.sync += is_padding.eq(real.last)
    return is_padding
