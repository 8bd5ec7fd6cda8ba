"""Fractions are dithered once, and pairs do not make the whole picture swing."""

import numpy as np
import pytest

from support import assert_matches, flat, plan_of, random_frames, rig_of, set_both, through
from support.raster import raster_plan
from tconkit.design import InputError
from tconkit.model.pipeline import PipelineModel

REMAP, FRC = {"kind": "transflective"}, {"kind": "frc", "out_bits": 6}


def ramp(plan, side):
    """Every gray on a square of its own."""
    grays = np.arange(plan.video.top + 1, dtype=np.uint16).repeat(side)
    return np.tile(grays[:, None], (side, 1, 3))


@pytest.mark.parametrize("engine", ["model", "verilator"])
def test_a_reflective_value_is_shown_exactly_on_shallow_drivers(engine):
    plan = plan_of(REMAP, FRC, width=256, height=1)
    means = 4 * through(engine, plan, [ramp(plan, 1)] * 16).mean(axis=0)[0]
    assert means[21].tolist() == [15.75] * 3
    np.testing.assert_array_equal(means, 0.75 * ramp(plan, 1)[0])


@pytest.mark.parametrize("pattern", ["balanced", "plain", "spatial"])
def test_with_the_lamp_on_it_is_the_dither_of_frc_alone(pattern):
    frc = {**FRC, "pattern": pattern}
    plans = plan_of({**REMAP, "mode": "transmissive"}, frc), plan_of(frc)
    frames = random_frames(plans[0], 130)
    np.testing.assert_array_equal(*(through("model", plan, frames) for plan in plans))


def test_the_finer_fractions_meet_both_polarities_alike():
    plan = plan_of(REMAP, FRC, width=256, height=1)
    shown = through("model", plan, [ramp(plan, 1)] * 128).astype(int)
    np.testing.assert_array_equal(shown[::2].sum(axis=0), shown[1::2].sum(axis=0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("remap", "frc", "warned"),
    [
        ({"frames": 16, "max_code": 150}, {"out_bits": 5}, "1/4 of a code"),
        ({"frames": 3}, {"full_range": True}, None),
        ({"frames": 8}, {"out_bits": 7, "pattern": "plain"}, None),
    ],
)
def test_any_depths_match_the_model(remap, frc, warned):
    plan = plan_of({**REMAP, **remap}, {**FRC, **frc}, width=19, height=9, pixels_per_clock=2)
    assert [w for w in plan.warnings if "max_code" not in w and warned not in w] == []
    model = PipelineModel(plan)
    with rig_of(plan, gaps=0.2) as rig:
        for mode in (1, 2):
            set_both(rig, model, "transflective.mode", mode)
            assert_matches(rig, model, random_frames(plan, 70, mode))


@pytest.mark.slow_but("3", "5", "6")
@pytest.mark.parametrize("frames", [3, 5, 6, 7, 12, 15])
def test_any_number_of_frames_is_exact_steady_and_balanced(frames):
    plan = plan_of({**REMAP, "frames": frames, "scale": 1 / frames}, width=frames, height=2, bits=5)
    for gray in range(frames + 1):
        shown = through("model", plan, [flat(plan, gray)] * 8 * frames**2).astype(int)
        assert (shown.reshape(-1, frames, *shown.shape[1:]).sum(axis=1) == gray).all()
        assert (shown.sum(axis=2) == gray).all()
        by_turn = [shown[turn::4].sum(axis=0) for turn in range(4)]
        assert not np.ptp(by_turn, axis=0).any()


@pytest.mark.slow
@pytest.mark.parametrize(("frames", "lanes"), [(3, 2), (10, 4)])
def test_any_number_of_frames_matches_the_model(frames, lanes):
    plan = plan_of({**REMAP, "frames": frames}, width=13, height=11, pixels_per_clock=lanes)
    model = PipelineModel(plan)
    with rig_of(plan) as rig:
        for pattern in (0, 1, 2, 3, 0):
            set_both(rig, model, "transflective.pattern", pattern)
            assert_matches(rig, model, random_frames(plan, 45, pattern))


@pytest.mark.parametrize("sequence", ["HL", "HHL", "HML", "HHLL", "HLHL", [3, 0, 2, 1], "HHLLL"])
@pytest.mark.parametrize("opposed", [True, "data-line"])
def test_every_frame_of_a_sequence_has_the_same_light(sequence, opposed):
    stage = {"kind": "pair", "layout": "frames", "sequence": sequence, "opposed": opposed}
    plan = plan_of(stage, width=60, height=1)
    shown = through("model", plan, [flat(plan, 128)])
    assert np.ptp(shown) > 150
    np.testing.assert_array_equal(
        np.sort(shown, axis=2), np.sort(shown[:1], axis=2).repeat(len(shown), 0)
    )


@pytest.mark.slow
@pytest.mark.parametrize(("sequence", "lanes"), [("HL", 1), ("HHL", 2), ("HHLLL", 8)])
def test_opposed_by_data_line(sequence, lanes):
    stage = {"kind": "pair", "layout": "frames", "sequence": sequence, "opposed": "data-line"}
    plan = plan_of(stage, width=21, pixels_per_clock=lanes)
    model = PipelineModel(plan)
    with rig_of(plan, stalls=0.3) as rig:
        assert_matches(rig, model, random_frames(plan, 2))
    if sequence == "HL":
        assert through("model", plan, [flat(plan, 128)])[0, 0, :2].ravel().tolist() == [175, 0] * 3


@pytest.mark.slow
@pytest.mark.parametrize(("members", "lanes"), [(2, 1), (3, 2), (4, 1), (3, 8)])
def test_columns_for_glass_whose_every_colour_is_split(members, lanes):
    stage = {"kind": "pair", "layout": "columns", "members": members}
    plans = [
        plan_of({**stage, "split": split}, width=11, pixels_per_clock=lanes)
        for split in ("pixel", "color")
    ]
    frames = random_frames(plans[0], 3)
    by_pixel = through("model", plans[0], frames).reshape(3, 4, 11, members, 3)
    for engine in ("model", "verilator"):
        options = {"gaps": 0.3, "stalls": 0.3} if engine == "verilator" else {}
        lines = through(engine, plans[1], frames, **options).reshape(3, 4, 11, 3, members)
        np.testing.assert_array_equal(lines, by_pixel.swapaxes(3, 4))
    with pytest.raises(InputError, match="split: it belongs"):
        plan_of({"kind": "pair", "split": "color"})


@pytest.mark.parametrize(
    ("keys", "swinging"),
    [
        ({}, {"dot"}),
        ({"members": 4}, {"dot", "row", "column"}),
        ({"layout": "rows"}, {"row"}),
        ({"layout": "columns"}, {"column"}),
        ({"layout": "frames"}, {"column"}),
    ],
)
def test_an_inversion_that_makes_pairs_swing_is_warned_of(keys, swinging):
    for inversion in ("dot", "2-dot", "row", "column", "frame"):
        output = {"kind": "drivers", "inversion": inversion}
        plan = plan_of({"kind": "pair", **keys}, tables={"output": output})
        assert ['"2-dot"' in warning for warning in plan.warnings] == [True] * (
            inversion in swinging
        )


@pytest.mark.slow
def test_two_dot_inversion_balances_a_checker_within_each_frame():
    plan = raster_plan({"kind": "drivers", "inversion": "2-dot"}, {"kind": "pair"}, height=8)
    with rig_of(plan) as rig:
        for _ in range(2):
            rig.send(flat(plan, 128))
        rig.run_until(shown=2)
        first, second = (shown.arrays["polarity_frames"] for shown in rig.shown)
        codes = rig.shown[0].frame.astype(int)
    assert first[:, 0, 0].tolist() == [0, 0, 1, 1] * 2 and first[0, 0].tolist() == [0, 1, 0]
    assert (first != second).all()
    assert not ((2 * first.astype(int) - 1) * codes).sum(axis=(0, 1)).any()
