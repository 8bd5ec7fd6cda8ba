"""A histogram's counters, at widths that only large frames need."""

import pytest

from support.clocked import simulate
from tconkit.rtl.parts.histogram import LOOP, TAKE, Counters


@pytest.mark.parametrize("bits", [18, 19])
def test_a_count_is_whole_whenever_it_is_taken(bits):
    """A 19-bit count's low half wraps at 512: here in the last addition, before it, and twice."""
    counters = Counters(bits, LOOP + 1)
    amounts = [[4] * 128, [3] + [4] * 128 + [1], [4] * 257, [4] * 127 + [3]]
    adds = [each[n : n + 1] for n in range(257) for each in amounts]
    taken = []

    async def bench(context):
        # The first taking clears, and the last must find nothing left of the second.
        steps = [None] * 4 + adds + [None] * 8
        for now, step in enumerate(steps + [[]] * TAKE):
            context.set(counters.take, step is None)
            context.set(counters.add, bool(step))
            for address in (counters.address, counters.take_address):
                context.set(address, now % 4)
            earlier = steps[now - LOOP] if LOOP <= now < len(steps) else None
            context.set(counters.amount, earlier[0] if earlier else 1)
            if now >= TAKE and steps[now - TAKE] is None:
                taken.append(context.get(counters.count))
            await context.tick()

    simulate(counters, bench)
    assert taken[4:] == [512, 516, 1028, 511, 0, 0, 0, 0]
