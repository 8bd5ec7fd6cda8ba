"""A histogram's counters have no reset, so their stage must clear them after even the shortest."""

import pytest

from support import assert_matches, flat, plan_of, random_frames, rig_of
from tconkit.model.pipeline import PipelineModel

# No pixel may clip, so one count of white that is left behind keeps its zone at full light.
BACKLIGHT = {"kind": "backlight", "bins": 4, "clip": 0, "slew": 1}


@pytest.mark.slow_but("two-banks")
@pytest.mark.parametrize(
    ("stage", "has_two_banks"),
    [
        pytest.param({"kind": "stretch", "smoothing": 0.5, "scene_cut": 1.0}, None, id="stretch"),
        pytest.param(BACKLIGHT, False, id="one-bank"),
        pytest.param({**BACKLIGHT, "zones": [2, 3]}, True, id="two-banks"),
    ],
)
def test_one_clock_of_reset_at_any_moment_leaves_no_count(stage, has_two_banks, monkeypatch):
    plan = plan_of(stage, width=20, height=9, bits=6, bus="none")
    params, beats = plan.stages[0].params, plan.video.frame_beats
    assert getattr(params, "searches_by_row", None) is has_two_banks
    dark = [frame // 4 for frame in random_frames(plan, 3)]
    with rig_of(plan) as rig:
        monkeypatch.setattr("tconkit.sim.rig.RESET_CLOCKS", 1)
        white = rig.source.encode(flat(plan, 63))
        # Every clock of a frame, and of the sweep that takes its counts.
        for clock in range(1, beats + 80):
            rig.send_rows(white[:clock])
            rig.run_until(waiting=0)
            rig.run(clock - beats)
            rig.reset()
            rig.shown.clear()
            assert_matches(rig, PipelineModel(plan), dark)
