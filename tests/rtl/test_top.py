"""The top level's own logic."""

import pytest
from amaranth.sim import Simulator

from support import plan_of
from tconkit.rtl.top import Top


@pytest.mark.parametrize(("lanes", "clocks"), [(8, 1), (16, 2)])
def test_reset_takes_a_clock_more_at_16_lanes(lanes, clocks):
    top = Top(plan_of(width=32, pixels_per_clock=lanes, bus="none"))
    is_ready = []

    async def bench(context):
        for level in [1] * 4 + [0] * 3:
            context.set(top.aresetn, level)
            for edge in (1, 0):
                context.set(top.aclk, edge)
            is_ready.append(context.get(top.s_axis_video_tready))

    simulator = Simulator(top)
    simulator.add_testbench(bench)
    simulator.run()
    assert is_ready[3:] == [1] * clocks + [0] * (4 - clocks)
