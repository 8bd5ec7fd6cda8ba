"""Values that are interpolated from 0, and the exact rule by which they are sensed."""

import numpy as np
import pytest

from support import assert_matches, flat, plan_of, rig_of, set_both, through_rig
from support.compensate import map_file, read_back, row_of, sense, shown_for, stage_of
from tconkit.model.pipeline import PipelineModel, model_of

both = pytest.mark.parametrize("engine", ["model", "pysim"])
FINE = {"interpolate": True, "frac_bits": 3, "overflow": "extend"}


def deep_plan(stage, bits, **video):
    """More than 12 bits come only from an earlier stage."""
    before = [{"kind": "gamma", "out_bits": bits}] if bits > 12 else []
    return plan_of(*before, stage, bits=8 if before else bits, format=2, **video)


@both
@pytest.mark.parametrize(
    ("keys", "values", "added"),
    [
        # From 0 to the first value, between two, and in proportion above the last.
        ({"anchors": [64, 128]}, [8, 12], {8: 1, 64: 8, 96: 10, 128: 12, 160: 15, 240: 22.5}),
        ({"bands": [128]}, [8, -8], {32: 4, 64: 8, 128: 0, 160: -4, 192: -8, 240: -10}),
        ({"step": 128, "keep_black": False}, [2, 6], {0: 2, 32: 3, 128: 6, 192: 9}),
        ({"anchors": [16]}, [3], {8: 1.5, 16: 3, 240: 45}),
        ({}, [7.875], {0: 0, 4: 0.125, 85: 2.625, 170: 5.25, 255: 7.875}),
        ({"keep_below": 86}, [7.875], {85: 0, 170: 5.25}),
        ({}, [31.875], {16: 2, 255: 31.875}),
    ],
)
def test_worked_values(engine, tmp_path, keys, values, added):
    shown = shown_for(engine, tmp_path, list(added), values, signed=min(values) < 0, **FINE, **keys)
    assert shown == [gray + value for gray, value in added.items()]


@both
def test_a_sum_that_saturates(engine, tmp_path):
    keys = {"interpolate": True, "word_bits": 5}
    assert shown_for(engine, tmp_path, [8, 128, 240, 255], [16], **keys) == [9, 136, 255, 255]
    keys |= {"weight_bits": 4}
    assert shown_for(engine, tmp_path, [15, 16, 143, 255], [31], **keys) == [15, 18, 159, 255]


@pytest.mark.parametrize("bits", [4, 8, 12, 15])
@pytest.mark.parametrize("shares", [[1], [0.3], [0.1, 0.45, 0.8], [0.2, 0.3, 0.5, 0.6, 0.7, 1]])
def test_every_gray_lies_on_the_lines(bits, shares, tmp_path):
    top, largest = (1 << bits) - 1, 1 << min(bits, 8) - 2
    anchors = [round(share * top) for share in shares]
    values = np.random.default_rng(bits).integers(1, largest, len(anchors))
    grays = np.unique(np.linspace(0, top, 1000).astype(int))
    path = map_file(tmp_path, np.tile(values[:, None, None, None], 3))
    stage = stage_of(map=path, anchors=anchors, block=[len(grays), 1], overflow="extend")
    plan = deep_plan(stage, bits, width=len(grays), height=1)
    added = model_of(plan.stages[-1].params).process(row_of(grays))[0, :, 0] - grays
    wanted = np.interp(grays, [0, *anchors], [0, *values])
    wanted = np.where(grays > anchors[-1], values[-1] * grays / anchors[-1], wanted)
    # Half a code from the sum's rounding, and a quarter from the weight's.
    assert np.abs(added - wanted).max() <= 0.75 + 0.2 * (bits > 12)


@both
def test_safe_rounding_takes_words_towards_0_and_sums_to_the_nearest(engine, tmp_path):
    keys = {"rounding": "safe", "signed": True, "int_bits": 7, "bands": [80, 160]}
    assert shown_for(engine, tmp_path, [50, 100, 200], [7.49, 7.87, -7.87], **keys) == [
        57,
        108,
        193,
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bits", "lanes", "keys"),
    [
        (8, 2, {"anchors": [30, 90, 100, 180, 200], "signed": True, "block": [3, 1]}),
        (6, 8, {"word_bits": 4, "keep_map": True, "sense": "blank", "frac_bits": 1}),
        (13, 1, {"anchors": [1001, 5003], "frac_bits": 2, "overflow": "extend"}),
    ],
)
def test_the_rtl_has_the_models_value_for_every_gray_and_split(bits, lanes, keys, tmp_path):
    random, word_bits = np.random.default_rng(bits), keys.get("word_bits", 8)
    shape = (len(keys.get("anchors", [0])), 2, -(-43 // keys.get("block", [1])[0]), 3)
    words = random.integers(0, 1 << word_bits, shape) - (keys.get("signed", 0) << word_bits - 1)
    stage = stage_of(map=map_file(tmp_path, words), int_bits=word_bits, **keys)
    plan = deep_plan(stage, bits, width=43, height=2, pixels_per_clock=lanes)
    codes = np.resize(random.permutation(plan.video.top + 1), (4, 2, 43, 3))
    model = PipelineModel(plan)
    with rig_of(plan, gaps=0.2) as rig:
        for int_bits in (word_bits, 3, 1):
            set_both(rig, model, "compensate.int_bits", int_bits)
            assert_matches(rig, model, list(codes.astype(np.uint16)))


def by_the_rule(method, own, gray, effective):
    return own * (gray / effective - 1 if method == "exact" else 1 - effective / gray)


def test_140_of_150_at_255_gives_8_12():
    """255² / 247.13 − 255. The same share of the light at another gray gives the same value."""
    plan = plan_of(stage_of(sense="power-off", int_bits=4, frac_bits=4), height=1, format=2)
    with rig_of(plan) as rig:
        for column, (gray, light) in enumerate([(255, 14000), (128, 3073), (255, 15000)]):
            sense(rig, column, 0, 0, gray, light)
        assert (read_back(rig)[0, 0, :3, 0] / 16).tolist() == [8.125, 8.125, 0]
        assert not rig.peek("sense_fault")
        # A subpixel that gives no light must not wrap round to a small value.
        sense(rig, 0, 0, 0, 255, 0)
        assert rig.read("compensate.map") == 255 and rig.peek("sense_fault")
        assert through_rig(rig, [flat(plan, 128)])[0, 0, 1, 0] / 16 == 132.0625


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bits", "keys"),
    [
        (8, {"anchors": [0, 48, 128, 255], "signed": True, "rounding": "safe"}),
        (10, {"bands": [400], "method": "effective", "word_bits": 10, "rounding": "safe"}),
        (6, {"bands": [30], "interpolate": False, "word_bits": 5}),
    ],
)
def test_the_calculator_follows_each_rule(bits, keys):
    stage = stage_of(sense="power-off", int_bits="follow", **keys)
    plan = plan_of(stage, width=3, height=1, bits=bits, format=2)
    model, random, params = PipelineModel(plan), np.random.default_rng(bits), plan.stages[0].params
    block, top, word = model.blocks["compensate"], plan.video.top, params.word
    with rig_of(plan) as rig:
        # Losses grow, so the split moves. The last readings are of any gray, and any light.
        for spread in [*np.geomspace(0.001, 0.2, 60), *[0] * 40]:
            gray = int(random.integers(top // 8 if spread else 0, top + 1))
            share = 1 - spread * random.uniform(-word.signed, 1)
            light = round(15000 * share * (gray / top) ** 2.2)
            light = light if spread else int(random.integers(1 << 16) >> random.integers(17))
            column, channel = map(int, random.integers(3, size=2))
            block.flags.clear()
            block.sense(column, 0, channel, gray, light)
            sense(rig, column, 0, channel, gray, light)
            index = (int(np.searchsorted(params.bands, gray, "right")), 0, column, channel)
            stored = rig.read("compensate.map", params.layout.address(*index))
            is_clipped = rig.read("compensate.sense_clipped")
            rig.write("compensate.sense_clipped", 1)
            assert (stored, is_clipped) == (block.words[index], "sense_clipped" in block.flags)
            if spread and not is_clipped:
                own = params.grays[index[0]] if keys.get("interpolate", True) else gray
                effective = top * (light / 15000) ** (1 / 2.2)
                wanted = by_the_rule(keys.get("method", "exact"), own, gray, effective)
                lsb = 2.0 ** (block.settings["int_bits"] - word.bits)
                value = (stored - (word.signed and stored >> word.bits - 1 << word.bits)) * lsb
                assert abs(value - wanted) <= lsb + 2e-4 * top + 2.0**-word.bits
            elif spread:
                assert share > 0.99, "only the sensor's rounding makes a value negative"
        np.testing.assert_array_equal(read_back(rig), block.words)
