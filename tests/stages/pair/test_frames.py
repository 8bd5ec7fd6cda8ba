"""Gray pairs in time: sequences, rates, and averaging in linear light."""

from fractions import Fraction as F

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
    through_model,
    through_rig,
)
from support.raster import lit_frames, modeline, raster_plan
from tconkit.design.errors import InputError
from tconkit.model.pipeline import PipelineModel

FRAMES = {"kind": "pair", "layout": "frames"}

# The weight of each input frame in each two-frame window of one period, from 60 Hz.
WEIGHTS = {
    120: [{1: 1}],
    240: [{1: 1}, {1: 1}],
    80: [{1: F(2, 3), 2: F(1, 3)}, {2: F(1, 3), 3: F(2, 3)}],
    90: [{1: F(3, 4), 2: F(1, 4)}, {2: F(1, 2), 3: F(1, 2)}, {3: F(1, 4), 4: F(3, 4)}],
    72: [{1: F(3, 5), 2: F(2, 5)}, {2: F(1, 5), 3: F(3, 5), 4: F(1, 5)}, {4: F(2, 5), 5: F(3, 5)}],
    75: [
        {1: F(5, 8), 2: F(3, 8)},
        {2: F(2, 8), 3: F(5, 8), 4: F(1, 8)},
        {4: F(4, 8), 5: F(4, 8)},
        {5: F(1, 8), 6: F(5, 8), 7: F(2, 8)},
        {7: F(3, 8), 8: F(5, 8)},
    ],
    100: [{n: F(6 - n, 6), n + 1: F(n, 6)} for n in range(1, 6)],
}


def table_file(folder, *offsets, bits=8):
    """A table whose members lie `offsets` away from their gray."""
    grays = np.arange(1 << bits)[:, None]
    path = folder / "table.csv"
    np.savetxt(
        path, np.clip(grays + np.array([0, *offsets]), 0, grays[-1]), fmt="%d", delimiter=","
    )
    return str(path)


@pytest.mark.parametrize("engine", ["model", "verilator"])
@pytest.mark.parametrize("rate", WEIGHTS)
@pytest.mark.slow
def test_windows_average_in_light_and_stills_are_exact(rate, engine, tmp_path):
    stage = {**FRAMES, "out_fps": rate, "table": table_file(tmp_path, 0, 0)}
    plan = plan_of(stage, width=32, height=8, bus="none")
    windows = WEIGHTS[rate]
    period = max(windows[-1])
    moving = np.array(random_frames(plan, 2 * period, rate))
    moving[:, 0] %= 4
    still = np.arange(256, dtype=np.uint16).reshape(8, 32, 1).repeat(3, axis=2)
    sent = [*moving, *[still] * period]
    shown = through(engine, plan, sent, 3 * 2 * len(windows))

    assert len(shown) * 60 == len(sent) * rate
    light = (moving / 255) ** 2.2
    real = [
        255 * sum(float(w) * light[start + n - 1] for n, w in window.items()) ** (1 / 2.2)
        for start in (0, period)
        for window in windows
        for _ in "HL"
    ]
    assert np.abs(shown[: len(real)] - real).max() < 1
    assert (shown[len(real) :] == still).all()
    np.testing.assert_array_equal(shown, through_model(plan, sent))


@pytest.mark.parametrize(("bits", "gamma"), [(2, 2.2), (8, 1), (8, 3), (12, 2.2)])
def test_every_gray_against_black_and_white_is_within_one_code(bits, gamma, tmp_path):
    table = table_file(tmp_path, 0, 0, bits=bits)
    stage = {**FRAMES, "out_fps": 90, "gamma": gamma, "table": table}
    plan = plan_of(stage, width=1 << bits, height=3, bits=bits)
    ramp = flat(plan, 0) + np.arange(1 << bits, dtype=np.uint16)[:, None]
    other = np.stack([ramp[0] * 0, ramp[0] * 0 + plan.video.top, ramp[0]])
    shown = through_model(plan, [other, ramp])[0]
    real = (0.75 * other.astype(float) ** gamma + 0.25 * ramp.astype(float) ** gamma) ** (1 / gamma)
    assert np.abs(shown - real).max() < 1
    np.testing.assert_array_equal(shown[2], ramp[2])


def test_a_measured_curve_replaces_the_exponent(tmp_path):
    grays = np.linspace(0, 255, 18)
    path = tmp_path / "linear.csv"
    rows = np.column_stack([grays, grays, 255 * (grays / 255) ** 0.7])
    np.savetxt(path, rows, fmt="%.3f", delimiter=",", header="gray,front,side", comments="")
    plan = plan_of({**FRAMES, "out_fps": 90, "measurements": str(path), "bypass": True})
    assert (through_model(plan, [flat(plan, 0), flat(plan, 200)]) == 50).all()


@pytest.mark.parametrize(
    ("keys", "offsets", "first", "leads"),
    [
        ({}, (-9, 5), [105, 91], [0, 1]),
        ({"sequence": "LH", "opposed": False}, (-9, 5), [91, 105], [0]),
        ({"sequence": "HHLL"}, (-9, 5), [105, 105, 91, 91], [0, 2]),
        ({"sequence": "HHL"}, (-9, 5), [105, 105, 91], [0, 1, 2]),
        ({"sequence": "MHL"}, (-9, 1, 5), [101, 105, 91], [0, 1, 2]),
        ({"sequence": [3, 0, 2, 1]}, (-9, -2, 1, 5), [105, 91, 101, 98], [0, 1, 2, 3]),
    ],
)
def test_sequences(keys, offsets, first, leads, tmp_path):
    plan = plan_of({**FRAMES, **keys, "table": table_file(tmp_path, *offsets)})
    shown = through_model(plan, [flat(plan, 100)] * 2)
    assert plan.output.params.input.fps == 60 * len(first)
    for column, lead in enumerate(leads):
        codes = [np.unique(frame[:, column :: len(leads)]).item() for frame in shown]
        assert codes == (first[lead:] + first[:lead]) * 2


def test_hhl_is_solved_with_weights_two_to_one():
    plan = plan_of({**FRAMES, "sequence": "HHL"}, width=256, height=1)
    ramp = flat(plan, 0) + np.arange(256, dtype=np.uint16)[:, None]
    shown = through_model(plan, [ramp])
    assert (shown[0, 0, 129] > 150).all()
    seen = 255 * ((shown / 255) ** 2.2).mean(axis=0) ** (1 / 2.2)
    assert np.abs(seen - ramp).max() < 0.6


@pytest.mark.slow_but("narrow-lines")
@pytest.mark.parametrize(
    ("keys", "video"),
    [
        ({"sequence": "HHL", "out_fps": 70}, {"width": 3, "height": 3, "bits": 4}),
        (
            {"sequence": [3, 0, 2, 1], "out_fps": 144},
            {"width": 13, "height": 1, "bits": 3, "pixels_per_clock": 2, "fps": 59.94},
        ),
    ],
    ids=["narrow-lines", "odd-rate"],
)
def test_stalls_bypass_and_table_writes(keys, video):
    plan = plan_of({**FRAMES, **keys}, **video)
    model = PipelineModel(plan)
    with rig_of(plan) as rig:
        for seed, (rig.gaps, rig.stalls) in enumerate([(0, 0), (0.5, 0.1), (0.1, 0.8)]):
            assert_matches(rig, model, random_frames(plan, 9, seed))
        shape = model.blocks["pair"].tables["table"].shape
        table = np.random.default_rng(0).integers(0, plan.video.top + 1, shape)
        for name, value in [("pair.bypass", 1), ("pair.bypass", 0), ("pair.table", table)]:
            set_both(rig, model, name, value)
            assert_matches(rig, model, random_frames(plan, 6, 7))

        # A write in the middle of a window waits for its end.
        frames = lit_frames(plan, 12)
        expected = through_model(plan, frames, model)
        first = through_rig(rig, frames[:4], 1)
        rig.stalls = 1
        rig.write("pair.bypass", 1)
        rig.stalls = 0
        shown = np.concatenate([first, through_rig(rig, frames[4:], len(expected) - 1)])
    length = len(keys["sequence"])
    windows, paired = np.reshape([shown, expected], (2, -1, length, shown[0].size))
    is_paired = (windows == paired).all(axis=(1, 2))
    is_plain = (windows == windows[:, :1]).all(axis=(1, 2))
    assert is_paired[0]
    assert is_plain[-1]
    assert (is_paired != is_plain).all()


@pytest.fixture(scope="module")
def panel_plan():
    size = {"width": 40, "height": 24}
    clock, counts = modeline(**size).split(" ", 1)
    output = {"kind": "rgb", "modeline": f"{1.5 * float(clock)} {counts}"}
    source = {"kind": "parallel", "modeline": modeline(**size)}
    stage = {**FRAMES, "out_fps": 90, "slip_windows": 3}
    return raster_plan(output, stage, source=source, bits=5, **size)


@pytest.mark.slow
def test_a_live_source_reaches_a_panel_frame_for_frame(panel_plan):
    with rig_of(panel_plan, clocks={"sync": 2.37 * panel_plan.clocks["pixel"]}) as rig:
        assert_matches(rig, PipelineModel(panel_plan), lit_frames(panel_plan, 16))
        flags = ("input.overflow", "pair.dropped", "output.underflow")
        assert [rig.read(flag) for flag in flags] == [0, 0, 0]


def test_a_picture_sent_once_is_shown_for_ever_and_unmixed(panel_plan):
    first, second = lit_frames(panel_plan, 2)
    with rig_of(panel_plan, clocks={"sync": 2.37 * panel_plan.clocks["pixel"]}) as rig:
        np.testing.assert_array_equal(
            through_rig(rig, [first], 12), through_model(panel_plan, [first] * 8)
        )
        shown = through_rig(rig, [second], 24)
    # The slips repeat every twelve frames, but for the first twelve after reset.
    np.testing.assert_array_equal(shown[12:], through_model(panel_plan, [second] * 16)[12:])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sequence": "HH"}, "sequence: 'HH' does not name every member"),
        ({"sequence": ""}, "sequence: '' does not name every member"),
        ({"sequence": [0, 2]}, "does not name every member"),
        ({"sequence": "HLHLHLHL"}, "8 frames; use at most 7"),
        ({"out_fps": 50}, "out_fps: 50 is below the input's 60"),
        ({"slip_windows": 8}, "could beat against frc"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        plan_of({**FRAMES, **keys})
