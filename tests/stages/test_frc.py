"""The promises of each FRC pattern, on the model and on the RTL."""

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
from tconkit.design import Format, Frc
from tconkit.design.errors import InputError
from tconkit.model.pipeline import PipelineModel, model_of

both = pytest.mark.parametrize("engine", ["model", "verilator"])


def tiles_of_every_code(bits):
    """A picture of 8 × 8 flat blocks side by side, one for each code."""
    codes = np.arange(1 << bits, dtype=np.uint16)
    return np.broadcast_to(codes.repeat(8)[None, :, None], (8, 8 << bits, 3)).copy()


def dithered(engine, bits, out_bits, frames, pattern="balanced", lanes=4):
    picture = tiles_of_every_code(bits)
    stage = {"kind": "frc", "out_bits": out_bits, "pattern": pattern}
    plan = plan_of(stage, width=8 << bits, height=8, bits=bits, pixels_per_clock=lanes, bus="none")
    shown = through(engine, plan, [picture] * frames).astype(int)
    return np.minimum(picture, (1 << bits) - (1 << bits - out_bits)), shown


@pytest.mark.slow_but("*model*")
@both
def test_plain_shows_the_higher_code_last(engine):
    plan = plan_of({"kind": "frc", "out_bits": 6, "pattern": "plain"}, width=5, height=1)
    picture = np.array([[[code] * 3 for code in (40, 41, 42, 43, 255)]], np.uint16)
    by_pixel = through(engine, plan, [picture] * 8)[:, 0, :, 0].T.tolist()
    assert by_pixel[0] == [10, 10, 10, 10] * 2
    assert by_pixel[1] == [10, 10, 10, 11] * 2
    assert by_pixel[2] == [10, 10, 11, 11] * 2
    assert by_pixel[3] == [10, 11, 11, 11] * 2
    assert by_pixel[4] == [63] * 8


@both
@pytest.mark.parametrize(("bits", "out_bits"), [(8, 6), (10, 8), (3, 2), (5, 2), (5, 1)])
def test_balanced(engine, bits, out_bits):
    period = 1 << bits - out_bits
    count = max(period**2, 8 * period)
    wanted, shown = dithered(engine, bits, out_bits, count)
    assert set(np.unique(shown - wanted // period)) == {0, 1}
    # Exact in each aligned N frames at every pixel.
    assert (shown.reshape(-1, period, *wanted.shape).sum(axis=1) == wanted).all()
    # Exact on each aligned 4 × 4 tile in every frame, so a flat field does not flicker.
    tiles = shown.reshape(count, 2, 4, -1, 4, 3).sum(axis=(2, 4))
    assert (tiles * period == 16 * wanted[::4, ::4]).all()
    # Equal on both polarities within N² frames, whether they turn every frame or every second.
    for every in (1, 2):
        is_positive = np.arange(period**2) // every % 2 == 0
        first = shown[: period**2]
        assert (first[is_positive].sum(axis=0) == first[~is_positive].sum(axis=0)).all()


@both
@pytest.mark.parametrize("out_bits", [4, 3, 2, 1])
@pytest.mark.slow
def test_balanced_does_not_beat_against_pairs(engine, out_bits):
    period = 1 << 5 - out_bits
    wanted, shown = dithered(engine, 5, out_bits, 3 * max(period**2, 8 * period), lanes=1)
    # Each class of a checker, of columns or of rows has its exact mean in every frame.
    classes = shown.reshape(len(shown), 4, 2, -1, 4, 2, 3).sum(axis=(1, 4))
    assert (classes * period == 16 * wanted[0, ::8, None, :]).all()
    # So has each place in a sequence of frames, polarity included, at every pixel.
    for length in (2, 3, 4, 6, 8):
        places = shown.reshape(-1, length, *wanted.shape)
        assert (places.sum(axis=0) * period == len(places) * wanted).all()


@both
def test_spatial_is_still_and_exact_on_each_tile(engine):
    wanted, shown = dithered(engine, 6, 2, 3, "spatial")
    assert (shown == shown[0]).all()
    assert (shown[0].reshape(2, 4, -1, 4, 3).sum(axis=(1, 3)) == wanted[::4, ::4]).all()


@both
def test_off_drops_the_fraction(engine):
    wanted, shown = dithered(engine, 6, 3, 8, "off")
    assert (shown == wanted >> 3).all()


def test_pattern_and_bypass_switch_at_run_time():
    plan = plan_of({"kind": "frc", "out_bits": 6, "pattern": "off"})
    with rig_of(plan) as rig:
        assert (through_rig(rig, [flat(plan, 43)] * 2) == 10).all()
        rig.write("frc.pattern", 1)
        assert through_rig(rig, [flat(plan, 41)] * 2)[:, 0, 0, 0].tolist() == [10, 11]
        rig.write("frc.bypass", 1)
        assert (through_rig(rig, [flat(plan, 43)] * 4) == 10).all()


def over_full_range(engine, bits, out_bits, frames, pattern="balanced", lanes=8):
    """A 16 × 8 tile of each code, shaped (frames, 8, codes, 16)."""
    picture = tiles_of_every_code(bits).repeat(2, axis=1)
    stage = {"kind": "frc", "out_bits": out_bits, "pattern": pattern, "full_range": True}
    plan = plan_of(stage, width=16 << bits, height=8, bits=bits, pixels_per_clock=lanes, bus="none")
    shown = through(engine, plan, [picture] * frames).astype(int)
    assert (shown == shown[..., :1]).all()
    return shown[..., 0].reshape(frames, 8, -1, 16)


@both
def test_all_256_grays_stay_apart_on_6_bit_drivers(engine):
    shown = over_full_range(engine, 8, 6, 8)
    means = shown.mean(axis=0)
    assert (np.diff(means, axis=1) > 0).all()
    assert (shown[:, :, 0] == 0).all()
    assert (shown[:, :, 255] == 63).all()
    assert means[0, [1, 128, 252, 253, 254], 0].tolist() == [0.25, 31.625, 62.25, 62.5, 62.75]


@pytest.mark.parametrize("dropped", [1, 2, 3, 4])
def test_the_full_range_at_every_depth(dropped):
    for bits in range(dropped + 1, 17):
        video = Format(1 << bits, 1, bits)
        model = model_of(Frc(out_bits=bits - dropped, full_range=True).resolve(video))
        codes = np.arange(1 << bits, dtype=np.uint16)
        frame = codes[None, :, None].repeat(3, axis=2)
        sums = sum(model.process(frame)[0, :, 0].astype(int) for _ in range(2 << dropped))
        top = (1 << bits - dropped) - 1
        assert set(np.diff(sums)) <= {1, 2}
        assert (sums[0], sums[-1]) == (0, top * 2 << dropped)
        assert np.abs(sums / (2 << dropped) * video.top / top - codes).max() <= 0.5 * (1 + 1 / top)


@both
@pytest.mark.parametrize(("bits", "out_bits", "lanes"), [(5, 3, 2), (4, 1, 4), (6, 2, 1)])
@pytest.mark.slow
def test_the_full_range_keeps_the_promises_of_balanced(engine, bits, out_bits, lanes):
    period = 2 << bits - out_bits
    shown = over_full_range(engine, bits, out_bits, 8 * period * (1 + (period == 16)), lanes=lanes)
    sums = shown.reshape(-1, period, *shown.shape[1:]).sum(axis=1)
    level = sums[0, 0, :, 0]
    assert (np.diff(level) > 0).all()
    assert (sums == level[:, None]).all()
    # In every frame: on each small tile, and on each class of a pair's pixels.
    width = 8 if period == 32 else 4
    tiles = shown.reshape(len(shown), 2, 4, len(level), -1, width).sum(axis=(2, 5))
    assert (tiles * period == 4 * width * level[:, None]).all()
    classes = shown.reshape(len(shown), 4, 2, len(level), 8, 2).sum(axis=(1, 4))
    assert (classes * period == 32 * level[:, None]).all()
    # At each place of a sequence of frames, and so on both polarities.
    places = shown.reshape(-1, 8, *shown.shape[1:])
    assert (places.sum(axis=0) * period == len(places) * level[:, None]).all()


@pytest.mark.parametrize("pattern", ["plain", "spatial"])
def test_the_other_patterns_reach_the_full_range_too(pattern):
    means = over_full_range("model", 8, 4, 32, pattern).mean(axis=(0, 1, 3))
    assert (np.diff(means) > 0).all()
    assert (means[0], means[-1]) == (0, 15)


@pytest.mark.slow
def test_off_and_bypass_only_drop_bits_from_the_full_range():
    plan = plan_of(
        {"kind": "gamma", "out_bits": 16},
        {"kind": "frc", "out_bits": 12, "full_range": True},
        bits=12,
        width=20,
    )
    model, frames = PipelineModel(plan), random_frames(plan, 2)
    with rig_of(plan) as rig:
        assert_matches(rig, model, frames)
        for name, value in ("frc.pattern", 3), ("frc.bypass", 1), ("frc.pattern", 0):
            set_both(rig, model, name, value)
            dropped = [(frame.astype(int) * 65535 / 4095 + 0.5) // 16 for frame in frames]
            np.testing.assert_array_equal(through_rig(rig, frames), dropped)
            np.testing.assert_array_equal(through_model(plan, frames, model), dropped)


@pytest.mark.parametrize(("frac_bits", "out_bits"), [(2, 6), (1, 6), (3, 7)])
def test_white_below_the_top_code_stays_white(frac_bits, out_bits):
    frc = {"kind": "frc", "out_bits": out_bits, "full_range": True}
    plan = plan_of({"kind": "compensate", "frac_bits": frac_bits}, frc, width=256, height=1)
    ramp = np.arange(256, dtype=np.uint16)[None, :, None].repeat(3, axis=2)
    means = through_model(plan, [ramp] * 32).mean(axis=0)[0, :, 0]
    assert (np.diff(means) > 0).all()
    assert means[-1] == (1 << out_bits) - 1
    assert plan.output.params.input.white is None


def test_a_full_range_that_has_no_effect_is_warned_of_only_if_it_was_asked_for():
    def warnings(**keys):
        quarters = {"kind": "compensate", "frac_bits": 2}
        return plan_of(quarters, {"kind": "frc", **keys}, format=2).warnings

    assert warnings() == warnings(full_range=False) == []
    assert "no effect" in warnings(full_range=True)[0]


@pytest.mark.parametrize("out_bits", [3, 8, 9])
def test_widths_that_do_not_fit_are_refused(out_bits):
    with pytest.raises(InputError, match=r"\(frc\): out_bits: .* 8-bit input.*use 4 to 7"):
        plan_of({"kind": "frc", "out_bits": out_bits})
