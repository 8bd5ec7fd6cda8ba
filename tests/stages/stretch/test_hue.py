"""The products that keep a pixel's hue, which an ECP5 makes in a way of its own."""

import itertools
import random

import pytest
from amaranth.hdl import Module, Signal

from support import plan_of
from support.clocked import simulate
from tconkit.rtl.parts.target import TARGETS, Target
from tconkit.rtl.stages.stretch.hue import gain_bits, scaled


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(("bits", "out_bits"), [(8, 8), (3, 6)])
def test_a_code_times_its_gain_is_rounded_to_the_nearest(target, bits, out_bits):
    plan = plan_of({"kind": "stretch", "color": "hue", "out_bits": out_bits}, bits=bits)
    params = plan.stages[0].params
    m, code, gain = Module(), Signal(bits), Signal(gain_bits(params))
    (product,) = scaled(m, Target(target), params, [code], gain)
    one = 1 << params.gain_fraction_bits
    codes, gains = (range(0, 1 << len(each), (1 << len(each)) // 11 | 1) for each in (code, gain))
    wanted = {(a, b): (a * b + one // 2) // one for a, b in itertools.product(codes, gains)}
    cases = [case for case, result in wanted.items() if result < 1 << out_bits]
    # Both operands must change from clock to clock, or one that is taken late would not show.
    random.Random(1).shuffle(cases)
    seen = []

    async def bench(context):
        for a, b in cases + [(0, 0)] * (bits + 1):
            context.set(code, a)
            context.set(gain, b)
            seen.append(context.get(product))
            await context.tick()

    simulate(m, bench)
    assert len(cases) > 30
    assert seen[bits + 1 :] == [wanted[case] for case in cases]
