"""The frame store: rates, back ends, and what happens when pictures come early or late."""

import numpy as np
import pytest

from support import assert_matches, flat, plan_of, random_frames, rig_of, through_model, through_rig
from support.raster import lit_frames, modeline, raster_plan, take_shown
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.broken import broken_rows

STORE = {"kind": "store"}


def numbers_of(shown, sent):
    """Which of the `sent` frames each shown one is. A torn frame is none of them."""
    numbers = {frame.tobytes(): number for number, frame in enumerate(sent)}
    return [numbers[frame.tobytes()] for frame in shown]


@pytest.mark.parametrize(
    ("out_fps", "expected"),
    [
        (60, [0, 1, 2, 3, 4, 5]),
        (120, [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5]),
        (90, [0, 0, 1, 2, 2, 3, 4, 4, 5]),
        (30, [0, 2, 4]),
        (40, [0, 2, 3, 5]),
    ],
)
def test_cadence_of_the_model(out_fps, expected):
    plan = plan_of({**STORE, "out_fps": out_fps})
    sent = lit_frames(plan, 6)
    assert numbers_of(through_model(plan, sent), sent) == expected


@pytest.mark.slow_but("bram")
@pytest.mark.parametrize(
    ("memory", "out_fps", "video", "target"),
    [
        ({"kind": "bram"}, 25, {"width": 131, "height": 3}, "ecp5"),
        # Two banks of two blocks, and lines that end in the middle of a group.
        ({"kind": "spram", "data_bits": 32}, 72, {"width": 151, "height": 50, "bits": 12}, "ice40"),
        ({"kind": "axi", "base": 1 << 31}, 60, {"width": 450, "height": 3, "bits": 10}, "generic"),
    ],
    ids=["bram", "spram", "axi"],
)
def test_back_ends(memory, out_fps, video, target):
    plan = plan_of({**STORE, "out_fps": out_fps}, bus="none", tables={"memory": memory}, **video)
    model = PipelineModel(plan)
    with rig_of(plan, target=target) as rig:
        for seed, (rig.gaps, rig.stalls) in enumerate([(0, 0), (0.6, 0.1), (0.1, 0.7)]):
            assert_matches(rig, model, random_frames(plan, 4, seed))


@pytest.fixture(scope="module")
def free_running():
    plan = plan_of({**STORE, "early": "drop", "late": "repeat"}, width=20, height=6)
    with rig_of(plan) as rig:
        yield rig


@pytest.fixture
def rig(free_running):
    free_running.gaps = free_running.stalls = 0
    free_running.reset()
    free_running.shown.clear()
    return free_running


def test_a_stopped_sink_never_holds_the_source_up_and_the_newest_picture_survives(rig):
    sent = lit_frames(rig.plan, 12)
    rig.stalls = 1
    for frame in sent:
        rig.send(frame)
    rig.run(12 * 2 * 120)
    assert rig.waiting == 0
    assert rig.read("store.dropped")
    rig.stalls = 0
    rig.run_until(shown=5)
    assert numbers_of(take_shown(rig), sent)[:5] == [0, 1, 11, 11, 11]


@pytest.mark.parametrize(("gaps", "stalls", "flag"), [(0, 0.7, "dropped"), (0.8, 0, "repeated")])
def test_no_tearing_at_unrelated_rates(rig, gaps, stalls, flag):
    sent, rig.gaps, rig.stalls = lit_frames(rig.plan, 40), gaps, stalls
    for frame in sent:
        rig.send(frame)
    rig.run_until(waiting=0)
    rig.run(3000)
    numbers = numbers_of(take_shown(rig), sent)
    assert numbers == sorted(numbers)
    assert numbers[-1] == 39
    assert (len(set(numbers)) < 40) == (flag == "dropped")
    assert rig.read(f"store.{flag}")


def test_a_picture_sent_once_stays_while_the_next_is_half_sent_or_broken(rig):
    sent = lit_frames(rig.plan, 3)
    assert numbers_of(through_rig(rig, sent[:1], 3), sent) == [0, 0, 0]
    rows = broken_rows(rig, "frame too short", sent[1])
    rig.send_rows(rows)
    rig.run(2000)
    assert set(numbers_of(take_shown(rig), sent)) == {0}
    rig.send(sent[2])
    rig.run(2000)
    assert set(numbers_of(take_shown(rig), sent)) == {0, 2}


def test_a_reset_in_mid_frame_starts_afresh(rig):
    sent = lit_frames(rig.plan, 4)
    for frame in sent[:3]:
        rig.send(frame)
    rig.run_until(waiting=50)
    rig.reset()
    rig.shown.clear()
    assert numbers_of(through_rig(rig, sent[3:], 2), sent) == [3, 3]


@pytest.fixture(scope="module")
def live_plan():
    size = {"width": 40, "height": 24}
    source = {"kind": "parallel", "modeline": modeline(**size)}
    return raster_plan({"kind": "rgb"}, STORE, source=source, **size)


@pytest.mark.slow_but("1")
@pytest.mark.parametrize("speed", [1, 0.71, 1.37])
def test_three_unrelated_clocks(live_plan, speed):
    pixel = live_plan.clocks["pixel"]
    sent = lit_frames(live_plan, 14)
    with rig_of(live_plan, clocks={"parallel": speed * pixel, "sync": 1.83 * pixel}) as rig:
        for frame in sent:
            rig.send(frame)
        rig.run_until(waiting=0)
        flags = [rig.read(name) for name in ("store.repeated", "store.dropped")]
        rig.run_until(shown=len(rig.shown) + 4)
        assert (rig.read("input.overflow"), rig.read("output.underflow")) == (0, 0)
        numbers = numbers_of(take_shown(rig), sent)
    assert flags == [speed < 1, speed > 1]
    assert numbers == sorted(numbers)
    assert numbers[-1] == 13
    if speed == 1:
        assert numbers[:14] == list(range(14))


@pytest.mark.slow
def test_frc_behind_it_runs_on_while_a_still_picture_is_shown():
    frc = {"kind": "frc", "out_bits": 6, "pattern": "plain"}
    plan = raster_plan(
        {"kind": "drivers", "inversion": "frame", "modeline": modeline(48, 4)}, STORE, frc, width=48
    )
    with rig_of(plan) as rig:
        rig.send(flat(plan, 4 * 20 + 1))
        rig.run_until(shown=8)
        shown = list(rig.shown)[:8]
    assert [int(np.unique(s.frame).item()) for s in shown] == [20, 20, 20, 21] * 2
    assert [int(np.unique(s.arrays["polarity_frames"]).item()) for s in shown] == [0, 1] * 4
