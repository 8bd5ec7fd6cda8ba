"""`same_frame`: a frame gets the curve and the duties of its own histogram."""

import numpy as np
import pytest

from support import (
    assert_matches,
    flat,
    plan_of,
    random_frames,
    rig_of,
    set_both,
    through,
    through_rig,
)
from support.raster import lit_frames, modeline, raster_plan
from tconkit.model.pipeline import PipelineModel

STRETCH = {"kind": "stretch", "same_frame": True}
BACKLIGHT = {"kind": "backlight", "same_frame": True}


@pytest.mark.parametrize("engine", ["model", "verilator"])
def test_no_frame_has_the_curve_of_the_scene_before(engine):
    """With all pixels in one region, its slope is 1.5 and the other four have 0.875."""
    plan = plan_of({**STRETCH, "smoothing": 0.97})
    shown = through(engine, plan, [flat(plan, gray) for gray in (153, 153, 51, 51, 204)])
    assert np.abs(shown[:, 0, 0, 0] - [165.75, 165.75, 76.5, 76.5, 210.4]).max() <= 1


@pytest.mark.slow_but("zones0")
@pytest.mark.parametrize("zones", [[1, 1], [2, 2]])
def test_no_frame_of_a_cut_clips(zones):
    plan = plan_of({**BACKLIGHT, "zones": zones, "slew": 1, "bins": 256})
    register = "backlight.duty" if zones == [1, 1] else "backlight.duties"
    with rig_of(plan) as rig:
        for gray in (100, 255, 110, 200, 255):
            code = through_rig(rig, [flat(plan, gray)])[0]
            light = rig.read(register) / 1023 * (code / 255) ** 2.2
            assert np.abs(255 * light ** (1 / 2.2) - gray).max() < 0.6
            assert rig.read(register) == np.ceil(1023 * (gray / 255) ** 2.2)


@pytest.mark.parametrize(
    ("stage", "lanes"),
    [
        ({**STRETCH, "smoothing": 0.5, "color": "hue"}, 8),
        ({**BACKLIGHT, "hold": 0.03, "slew": 0.2}, 2),
        ({**BACKLIGHT, "zones": [3, 4], "bins": 4, "clip": 0.3, "rise": 0.3, "slew": 0.2}, 1),
    ],
)
@pytest.mark.slow
def test_it_matches_the_model_under_gaps_stalls_and_new_settings(stage, lanes):
    plan = plan_of(stage, width=21, height=16, pixels_per_clock=lanes)
    model = PipelineModel(plan)
    with rig_of(plan) as rig:
        for seed, (rig.gaps, rig.stalls) in enumerate([(0, 0), (0.6, 0), (0, 0.9), (0.3, 0.3)]):
            frames = [frame >> n % 2 for n, frame in enumerate(random_frames(plan, 6, seed))]
            assert_matches(rig, model, frames)
            set_both(rig, model, f"{stage['kind']}.bypass", int(seed == 0))


@pytest.mark.slow
def test_the_rate_is_that_of_the_plain_stage():
    clocks = []
    for same_frame in (False, True):
        plan = plan_of({**BACKLIGHT, "same_frame": same_frame}, width=64, height=64)
        with rig_of(plan) as rig:
            through_rig(rig, random_frames(plan, 2))
            start = rig.cycles
            through_rig(rig, random_frames(plan, 24))
            clocks.append(rig.last_output_cycle - start)
    assert clocks[1] < 1.08 * clocks[0]


@pytest.mark.slow
def test_a_live_source_reaches_a_raster_frame_for_frame():
    timing = {"modeline": modeline(32, 8, lines=16)}
    source = {"kind": "parallel", **timing}
    stage = {**BACKLIGHT, "bins": 16}
    plan = raster_plan({"kind": "rgb", **timing}, stage, source=source, width=32, height=8)
    assert plan.warnings == []
    with rig_of(plan) as rig:
        assert_matches(rig, PipelineModel(plan), lit_frames(plan, 8) >> 1)
        assert not rig.read("input.overflow")
