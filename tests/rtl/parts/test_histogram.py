"""A histogram's counters, also in the halves that only large frames need."""

import pytest

from support.clocked import simulate
from tconkit.rtl.parts.histogram import LOOP, TAKE, Counters


@pytest.mark.parametrize("longest_chain", [7, 6], ids=["whole", "halves"])
def test_a_count_is_right_whenever_it_is_taken(longest_chain, monkeypatch):
    """The low half wraps at 8: in the last addition, before it, up to the top count, and never."""
    monkeypatch.setattr("tconkit.rtl.parts.histogram._LONGEST_CHAIN", longest_chain)
    counters = Counters(7, LOOP + 1)
    amounts = [[4] * 16, [3, 4, 4, 1], [4] * 31 + [3], [4, 3]]
    adds = [each[n : n + 1] for n in range(32) for each in amounts]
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
    assert taken[4:] == [64, 12, 127, 7, 0, 0, 0, 0]
