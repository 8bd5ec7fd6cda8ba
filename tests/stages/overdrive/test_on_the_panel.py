"""What the stage does for the modelled cell, whose physics is stepped through apart from it."""

from functools import cache

import numpy as np
import pytest

from support import plan_of, through_model
from support.liquid_crystal import ends, write_times


@cache
def plan_for(fps=60, bits=8, **keys):
    return plan_of({"kind": "overdrive", **keys}, width=256, height=86, fps=fps, bits=bits)


def as_frames(*grays):
    return [np.resize(gray, (86, 256, 3)).astype(np.uint16) for gray in grays]


@pytest.mark.slow_but("60-8")
@pytest.mark.parametrize(("fps", "bits"), [(60, 8), (120, 8), (60, 10)])
def test_steps_are_cut_four_times_and_overshoot_by_under_5_percent(fps, bits):
    top = 2**bits - 1
    # Every step at 8 bits; deeper, grays between those that the solver tries.
    grays = np.arange(256) if bits == 8 else np.arange(2, 1024, 4)
    last, wanted = as_frames(grays.repeat(256), np.tile(grays, 256))
    drives = through_model(plan_for(fps, bits), [last, wanted])[1]
    off, on, lowest, highest = (
        ends([last, drive], fps, top)[1] for drive in (wanted, drives, 0 * last, 0 * last + top)
    )
    moves = abs(wanted.astype(int) - last) > 6 * top / 255
    has_room = (moves & (lowest <= wanted) & (wanted <= highest))[moves]
    start, goal, off_light, on_light = (g[moves] ** 2.2 for g in (last, wanted, off, on))
    before, after = ((goal - light) / (goal - start) for light in (off_light, on_light))
    assert after.min() > -0.05
    assert has_room.mean() > 0.7
    assert abs(before[has_room]).mean() > 20 * abs(after[has_room]).mean()
    is_met = (4 * abs(after) <= before) | (abs(on - wanted)[moves] <= 1)
    assert is_met[has_room].mean() > 0.99
    # Without headroom it is still never worse than no overdrive.
    assert (after <= before + 1e-9).all()


def test_stills_and_noise_pass_as_they_are():
    random = np.random.default_rng(0)
    picture = random.integers(256, size=(86, 256, 3))
    noisy = as_frames(
        *((picture + random.integers(-3, 4, picture.shape)).clip(0, 255) for _ in range(12))
    )
    for frames in (as_frames(picture) * 3, noisy):
        np.testing.assert_array_equal(through_model(plan_for(), frames), frames)


@pytest.mark.parametrize("bits", [8, 10])
def test_a_still_after_a_cut_is_soon_exact(bits):
    before, after = as_frames(*np.random.default_rng(0).integers(2**bits, size=(2, 86, 256, 3)))
    assert (through_model(plan_for(60, bits), [before, *[after] * 6])[-1] == after).all()


def test_a_thin_dark_line_leaves_no_bright_trail():
    """The line is gone before the panel is black, so a boost as from black would be too much."""
    frames = as_frames(140, 0, 140)
    trail = {
        predict: ends(through_model(plan_for(predict=predict), frames)[:, 0, 0, 0], 60)[2]
        for predict in (True, False)
    }
    assert abs(trail[True] - 140) < 2
    assert trail[False] > 170


def test_a_measured_panel_gets_its_own_table(tmp_path):
    """Rises take 30 ms and falls 20, so a frame leaves 9 ** (−16.7 / that) of the light to go."""
    path = write_times(tmp_path / "times.csv", (0, 128, 255), lambda a, b: 30 if b > a else 20)
    frames = as_frames([64, 192, 100], [160, 96, 100])
    drives = through_model(plan_for(response=path), frames)[1, 0, 0]
    # (160 ** 2.2 − 0.295 · 64 ** 2.2) / 0.705 is 184.2 ** 2.2; 96 with 0.160 and 192 gives 56.7.
    np.testing.assert_allclose(drives, [184.2, 56.7, 100], atol=1)
