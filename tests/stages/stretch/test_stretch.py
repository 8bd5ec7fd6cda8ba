"""The `stretch` stage, on the model and the RTL."""

import numpy as np
import pytest

from support import (
    assert_matches,
    flat,
    plan_of,
    random_frames,
    rig_of,
    through,
    through_model,
    through_rig,
)
from tconkit.design.errors import InputError
from tconkit.model.pipeline import PipelineModel
from tconkit.rtl.stages.stretch.solver import Solver

ENGINES = ["model", "verilator"]
SPREAD, PEAKED = (1500, 2500, 3000, 2000, 1000), (0, 0, 10000, 0, 0)
WORKED = {
    "free": {SPREAD: (38.25, 102, 178.5, 229.5, 255), PEAKED: (38.25, 76.5, 153, 191.25, 229.5)},
    "fit": {SPREAD: (38.25, 97.75, 169.15, 216.75, 255), PEAKED: (44.6, 89.25, 165.75, 210.4, 255)},
}


def stretch(width=16, height=16, bits=8, lanes=1, **keys):
    stage = {"kind": "stretch", **keys}
    return plan_of(stage, width=width, height=height, bits=bits, pixels_per_clock=lanes)


def grays(plan, codes):
    """A frame of gray pixels that goes through `codes` over and over."""
    shape = (plan.video.height, plan.video.width)
    return np.resize(codes, shape).astype(np.uint16)[..., None].repeat(3, axis=2)


def curve_of(model):
    return model.blocks["stretch"].curve.astype(int)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("ends", "out_bits"), [("free", 8), ("fit", 8), ("fit", 10)])
def test_worked_values(engine, ends, out_bits):
    plan = stretch(100, 100, ends=ends, out_bits=out_bits)
    ramp, frames = grays(plan, range(256)), []
    for counts in WORKED[ends]:
        frames += [grays(plan, np.repeat([51, 52, 153, 154, 255], counts)), ramp]
    shown = through(engine, plan, frames).astype(int)
    gain = ((1 << out_bits) - 1) / 255
    np.testing.assert_array_equal(shown[0], np.round(frames[0] * gain))
    for probe, expected in zip(shown[1::2], WORKED[ends].values(), strict=True):
        curve = probe.reshape(-1, 3)[:256]
        assert abs(curve[::51].T - np.multiply([0, *expected], gain)).max() < 0.75
        assert (np.diff(curve, axis=0) >= 0).all()


@pytest.mark.slow_but("luma-colours0")
@pytest.mark.parametrize(
    ("measure", "colours"), [("luma", [1, 2, 0, 1, 0]), ("max", [0] * 4 + [4])]
)
def test_counts(measure, colours):
    # Three lanes of each line's last beat hold no pixel.
    plan = stretch(5, 3, lanes=4, measure=measure)
    edges = grays(plan, [0, 51, 51, 51, 51, 52, 102, 102, 102, 103, 153, 153, 154, 204, 205])
    coloured = flat(plan, 128)
    coloured[0, :4] = [(0, 0, 255), (255, 0, 0), (255, 0, 255), (0, 255, 0)]
    model = PipelineModel(plan)
    with rig_of(plan) as rig:
        assert [rig.read("stretch.counts", region) for region in range(5)] == [0] * 5
        for frame, counts in (
            (edges, [5, 4, 3, 2, 1]),
            (coloured, np.add(colours, [0, 0, 11, 0, 0])),
        ):
            assert_matches(rig, model, [frame])
            assert [rig.read("stretch.counts", region) for region in range(5)] == list(counts)
            assert list(model.blocks["stretch"].status["counts"]) == list(counts)


@pytest.mark.parametrize("bits", range(2, 13))
def test_a_gray_measures_as_its_own_code(bits):
    top = (1 << bits) - 1
    plan = stretch(top + 1, 1, bits, regions=7)
    model = PipelineModel(plan)
    model.push(grays(plan, range(top + 1)))
    knots = [-1, *(round(region * top / 7) for region in range(1, 8))]
    np.testing.assert_array_equal(model.blocks["stretch"].status["counts"], np.diff(knots))


@pytest.fixture(scope="module")
def eased():
    """Shows a clip with smoothing 0.75, from reset, on the model or the RTL."""
    plan = stretch(smoothing=0.75)
    with rig_of(plan) as rig:

        def show(engine, clip):
            frames = [grays(plan, codes) for codes in clip]
            if engine == "model":
                return through_model(plan, frames)[..., 0].astype(int)
            rig.reset()
            return through_rig(rig, frames)[..., 0].astype(int)

        yield show


@pytest.mark.parametrize("engine", ENGINES)
def test_smoothing_keeps_its_share_and_settles(engine, eased):
    # Gray 102 shows as 121.125 while its own region is full, and as 102 beside a full next one.
    shown = eased(engine, [[102]] + [[102] + [103] * 255] * 40)[1:, 0, 0]
    assert abs(shown - (102 + 19.125 * 0.75 ** np.arange(40))).max() < 0.75
    assert shown[-1] == 102


@pytest.mark.parametrize("engine", ENGINES)
def test_a_scene_cut_skips_the_easing(engine, eased):
    # Gray 102 shows as 121.125 after a dark frame, and as 89.25 after a bright one.
    shown = eased(engine, [[20], [102], [180], [102]])
    assert list(shown[1::2, 0, 0]) == [121, 89]
    # A ramp has the mean of a flat mid gray, and is still another scene.
    shown = eased(engine, [[128], range(256), range(256)])
    assert abs(shown[2].ravel() - np.arange(256)).max() <= 1


@pytest.mark.parametrize("engine", ENGINES)
def test_a_slow_fade_is_never_a_cut(engine, eased):
    # Nearly every pixel changes region in one frame, which would move the probe by 19 codes.
    shown = eased(engine, [[102] + [gray] * 255 for gray in range(90, 130, 2)])[1:, 0, 0]
    assert shown[0] - shown[-1] > 15
    assert set(np.diff(shown)) <= set(range(-5, 1))


@pytest.mark.slow
@pytest.mark.parametrize("smoothing", [0.001, 0.3, 0.9, 0.9999])
@pytest.mark.parametrize("ends", ["fit", "free"])
def test_smoothing_leaves_no_offset(smoothing, ends):
    plan = stretch(4, 2, ends=ends, out_bits=16, smoothing=smoothing, scene_cut=1.0)
    model, direct = PipelineModel(plan), PipelineModel(plan)
    model.push(flat(plan, 230))
    frame = grays(plan, [10, 60, 60, 70, 120, 130, 250, 80])
    direct.push(frame)  # a first frame is never eased
    for _ in range(int(20 / max(1 - smoothing, 1 / 256))):
        model.push(frame)
        assert ends == "free" or curve_of(model)[-1] == 65535
    np.testing.assert_array_equal(curve_of(model), curve_of(direct))


@pytest.mark.parametrize("engine", ENGINES)
def test_hue_gives_all_channels_one_gain(engine):
    plan = stretch(32, 32, color="hue", out_bits=9, min_slope=0.25, max_slope=3.0)
    colours = np.random.default_rng(1).integers(0, 256, (32, 32, 3)).astype(np.uint16)
    colours[:8] = grays(plan, range(256))[:8]
    shown = through(engine, plan, [flat(plan, 20), colours])[1]
    curve = np.interp(range(256), [0, 51, 255], [0, 153, 255]) * 511 / 255
    peak = colours.max(axis=2, keepdims=True)
    assert abs(shown.max(axis=2, keepdims=True) - curve[peak]).max() < 0.75
    in_ratio = colours * (shown.max(axis=2, keepdims=True) / peak.clip(1))
    assert abs(shown - in_ratio).max() < 0.75


@pytest.mark.slow
@pytest.mark.parametrize(("bits", "out_bits", "max_slope"), [(2, 2, 16.0), (3, 16, 1.5)])
def test_hue_with_a_gain_wider_than_the_codes(bits, out_bits, max_slope):
    plan = stretch(bits=bits, color="hue", out_bits=out_bits, min_slope=0.0, max_slope=max_slope)
    with rig_of(plan) as rig:
        assert_matches(rig, PipelineModel(plan), random_frames(plan, 12))


@pytest.mark.parametrize("color", ["channel", pytest.param("hue", marks=pytest.mark.slow)])
def test_the_last_lane_has_the_whole_curve_for_a_frame_that_is_waiting(color):
    plan = stretch(32, 2, bits=4, lanes=16, out_bits=8, color=color, ends="free")
    # The top code is written last and read first. Its result differs from each frame to the next.
    frames = [grays(plan, [15] * 16 + rest) for rest in ([15] * 48, [0, 4, 7, 10] * 12) * 2]
    tops = [frame[0, 15, 0] for frame in through_model(plan, frames)]
    assert tops[1] != tops[2] != tops[3]
    with rig_of(plan) as rig:
        assert_matches(rig, PipelineModel(plan), frames)


@pytest.mark.parametrize("engine", ENGINES)
def test_bypass_only_widens(engine):
    plan = stretch(bits=4, out_bits=8, bypass=True)
    frames = random_frames(plan, 3)
    np.testing.assert_array_equal(through(engine, plan, frames), np.array(frames) * 17)


@pytest.mark.parametrize("engine", ENGINES)
def test_bypass_with_hue_changes_nothing(engine):
    plan = stretch(bits=5, color="hue", bypass=True)
    frames = [flat(plan, 3), *random_frames(plan, 2)]
    np.testing.assert_array_equal(through(engine, plan, frames), frames)


@pytest.mark.slow
@pytest.mark.parametrize("lanes", [1, 2])
def test_hue_with_a_table_that_is_written_two_codes_at_a_time(lanes):
    # One lane divides for itself, and two share the table's dividers.
    plan = stretch(bits=11, lanes=lanes, color="hue", smoothing=0.9)
    assert Solver.in_time(plan.stages[0].params).row_codes == 2
    with rig_of(plan) as rig:
        assert_matches(rig, PipelineModel(plan), [flat(plan, 600), *random_frames(plan, 3)])


@pytest.mark.parametrize(
    ("bits", "out_bits", "keys"),
    [(8, 8, {}), (10, 16, {"color": "hue", "skip_bars": True}), (11, 16, {}), (12, 16, {})],
)
@pytest.mark.slow
def test_the_pause_between_frames(bits, out_bits, keys):
    plan = stretch(8, 4, bits, out_bits=out_bits, smoothing=0.999, max_slope=16.0, **keys)
    frames, ends = random_frames(plan, 2), []
    model = PipelineModel(plan)
    with rig_of(plan) as rig:
        for _ in range(2):
            assert_matches(rig, model, frames)
            ends.append(rig.last_output_cycle)
    pause = (ends[1] - ends[0]) / len(frames) - plan.video.frame_beats
    assert 256 < pause <= plan.stages[0].params.pause <= 4096


@pytest.mark.slow
def test_reset_at_any_moment_forgets_everything():
    plan = stretch(smoothing=0.5, scene_cut=1.0, bits=6)
    frames = random_frames(plan, 3, seed=5)
    with rig_of(plan) as rig:
        for clocks in range(0, 1700, 37):
            rig.send(frames[2])
            rig.run_until(shown=1)
            rig.send_rows(rig.source.encode(frames[1])[: 100 * (clocks > 1500)])
            rig.run(clocks)
            rig.run_until(waiting=0)
            rig.reset()
            rig.shown.clear()
            assert_matches(rig, PipelineModel(plan), frames)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"out_bits": 6}, "frc"),
        ({"regions": 33}, "regions"),
        ({"smoothing": 1.0}, "smoothing"),
        ({"min_slope": 1.1}, "min_slope"),
        ({"max_slope": 0.9}, "max_slope"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        stretch(**keys)
