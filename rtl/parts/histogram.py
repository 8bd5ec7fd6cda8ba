"""The parts of a histogram: counts in a RAM, which can take a pixel in every clock."""

from collections.abc import Iterable
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .arithmetic import delayed_sum
from .delays import delayed
from .logic import are_equal
from .ram import RAM_LATENCY, Ram

LOOP = RAM_LATENCY + 1
"""Clocks from reading a count to writing it back."""

MERGE = 3
"""The latency of `merge_repeats`, in clocks."""

TAKE = LOOP + 1
"""Clocks from taking a count to getting it."""

# A longer carry chain would set an iCE40's clock rate.
_LONGEST_CHAIN = 18


class Counters(wiring.Component):
    """`depth` counts of `bits` in a RAM, of which one is raised or read out in each clock.

    `add` raises the count at `address` by the `amount` given LOOP clocks later. `take` puts the
    one at `take_address` on `count`, TAKE clocks later, and clears it. No count may be touched
    again within LOOP clocks.

    It has no reset, because that net would have a long way to go to the RAM. After a reset, take
    every count once and ignore its value. An `add` from before the reset is written before those
    takes clear the counts.

    A wide count is stored in halves. The low half's carry is stored with them, and is added to the
    high half when the count is next read.
    """

    def __init__(self, bits: int, depth: int) -> None:
        self._depth = depth
        super().__init__(
            {
                "add": In(1),
                "address": In(range(depth)),
                "amount": In(range(LOOP + 2)),
                "take": In(1),
                "take_address": In(range(depth)),
                "count": Out(bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits = len(self.count)
        is_wide = bits > _LONGEST_CHAIN
        low_bits = bits // 2 if is_wide else bits
        m.submodules.ram = ram = Ram(bits + is_wide, self._depth)
        address = delayed(m, Mux(self.take, self.take_address, self.address))
        low = ram.read_data[:low_bits]
        new_low = delayed_sum(m, low, self.amount)
        word, count = new_low[:low_bits], delayed(m, low)
        if is_wide:
            carry, high = ram.read_data[low_bits], ram.read_data[low_bits + 1 :]
            new_high = delayed(m, (high + carry)[: len(high)])
            word, count = Cat(new_low, new_high), Cat(count, new_high)
        clears = delayed(m, self.take, TAKE)
        m.d.comb += [
            ram.read_address.eq(address),
            self.count.eq(count),
            ram.write_enable.eq(delayed(m, self.add | self.take, 1 + LOOP, name="writes")),
            ram.write_address.eq(delayed(m, address, LOOP)),
            ram.write_data.eq(Mux(clears, 0, word)),
        ]
        return m


def largest_latency(count: int) -> int:
    """Clocks that `largest` takes for that many values: four for a pixel's three channels."""
    return 2 * (count - 1).bit_length()


def largest(m: Module, values: Iterable[Value]) -> Value:
    """The largest of `values`, `largest_latency` clocks later."""
    rivals = list(values)
    while len(rivals) > 1:
        winners = [_larger(m, a, b) for a, b in zip(rivals[::2], rivals[1::2], strict=False)]
        rivals = winners + [delayed(m, unmatched, 2) for unmatched in rivals[2 * len(winners) :]]
    return rivals[0]


def _larger(m: Module, a: Value, b: Value) -> Value:
    """The larger of two values, two clocks later."""
    a_is_larger = delayed(m, (b - a)[-1])
    return delayed(m, Mux(a_is_larger, delayed(m, a), delayed(m, b)), name="larger")


def merge_repeats(m: Module, cell: Value, valid: Value) -> tuple[Value, Value]:
    """Merge pixels that fall into the same histogram `cell` within LOOP clocks of each other.

    The first of them counts for all, and the others do not count. So `Counters` never reads a count
    that has yet to be written back, and needs no forwarding logic. Returns whether a pixel counts,
    MERGE clocks later, and the number that it adds, another LOOP clocks later.
    """
    valid = delayed(m, valid, reset=True)
    leads = Signal()
    earlier_cell, earlier_leads, is_covered, followers = cell, leads, [], []
    for distance in range(1, LOOP + 1):
        earlier_cell = delayed(m, earlier_cell)
        repeats = delayed(m, are_equal(m, cell, earlier_cell))
        is_covered.append(repeats & earlier_leads)
        followers.append(
            delayed(m, repeats & valid, 1 + LOOP - distance, name=f"follower{distance}")
        )
        earlier_leads = delayed(m, earlier_leads, reset=True)
    m.d.sync += leads.eq(valid & ~Cat(is_covered).any())
    return delayed(m, leads, reset=True), delayed(m, sum(followers, Const(1)), name="weight")
