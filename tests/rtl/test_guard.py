"""Broken video: nothing hangs, a flag names the fault, and the next whole frame is whole."""

import numpy as np
import pytest

from support import plan_of, random_frames, rig_of, through_model, through_rig
from support.clocked import pulse, simulate
from tconkit.rtl.gates import FrameGuard
from tconkit.sim.broken import FAULTS, broken_rows, raised_flags


@pytest.fixture(scope="module", params=[(1, 14), (4, 14), (16, 50)], ids=["x1", "x4", "x16"])
def rig(request):
    lanes, width = request.param
    with rig_of(plan_of(width=width, height=5, pixels_per_clock=lanes)) as rig:
        yield rig


@pytest.mark.parametrize("stalls", [0, 0.6])
@pytest.mark.parametrize("fault", FAULTS)
def test_fault_is_named_and_the_next_frame_is_whole(rig, fault, stalls):
    rig.reset()
    rig.gaps = rig.stalls = stalls
    before, broken, after = random_frames(rig.plan, 3)
    rig.send(before)
    rig.send_rows(broken_rows(rig, fault, broken))
    shown = through_rig(rig, [after], 2 + FAULTS[fault].frames)
    assert (shown[0] == before).all()
    assert (shown[-1] == after).all()
    rig.run(500)
    assert not rig.shown
    assert raised_flags(rig) == FAULTS[fault].flags

    # A flag stays until 1 is written to it.
    for flag in FAULTS[fault].flags:
        rig.write(f"control.{flag}", 0)
        assert rig.read(f"control.{flag}") == 1
        rig.write(f"control.{flag}", 1)
    assert raised_flags(rig) == set()


def test_a_broken_frame_is_finished_in_black(rig):
    rig.reset()
    white = np.full((5, rig.plan.video.width, 3), 255, np.uint16)
    rig.send(white[:2])
    shown = through_rig(rig, [white], 2)
    assert (shown[0, :2] == 255).all()
    assert (shown[0, 2:] == 0).all()


@pytest.mark.parametrize("lanes", [1, pytest.param(16, marks=pytest.mark.slow)])
def test_a_broken_frame_of_ycbcr_is_finished_in_black_too(lanes):
    plan = plan_of(width=32, height=5, pixels_per_clock=lanes, color="ycbcr709")
    white = np.full((5, 32, 3), (235, 128, 128), np.uint16)
    with rig_of(plan) as rig:
        rig.send(white[:2])
        shown = through_rig(rig, [white], 2)
    assert (shown[0, :2] == 255).all()
    assert (shown[0, 2:] == 0).all()


def test_a_frame_passes_at_one_beat_a_clock():
    plan = plan_of({"kind": "frc"}, width=100, height=50, bus="none")
    frames = random_frames(plan, 1)
    with rig_of(plan) as rig:
        rig.send(frames[0])
        while not rig.rows_recorded:
            rig.run(1)
        rig.run(4999)
        assert (rig.shown[0].frame == through_model(plan, frames)).all()


@pytest.mark.parametrize("stages", [[], [{"kind": "frc"}], [{"kind": "pair", "layout": "rows"}]])
def test_stated_latency_is_the_real_one(stages):
    from tconkit.rtl.controller import Controller

    plan = plan_of(*stages, bus="none")
    with rig_of(plan, "pysim") as rig:
        rows = rig.source.encode(random_frames(plan, 1)[0])
        rig.send_rows(rows[:1])
        rig.run(100)
        rig.send_rows(rows[1:2])
        rig.run(100)
        # Both count from the clock in which the beat is offered.
        assert rig.last_output_cycle - 101 == Controller(plan).latency


def test_a_beat_that_is_offered_from_the_first_clock_arrives_whole():
    """With no reset at all, as after configuration."""
    guard = FrameGuard(plan_of(width=2, height=2).video)

    async def bench(context):
        context.set(guard.room, 1)
        context.set(guard.i.p, {"pixels": [[1, 2, 3]], "marks": {"sof": 1}})
        context.set(guard.i.valid, 1)
        await context.tick().until(guard.i.ready)
        context.set(guard.i.p.pixels, [[0, 0, 0]])
        context.set(guard.i.valid, 0)
        await pulse(context, guard.admit)
        (pixel,) = await context.tick().sample(guard.o.p.pixels[0]).until(guard.o.valid)
        assert list(pixel) == [1, 2, 3]

    simulate(guard, bench, 30)
