"""`lock`, `polarity_pin`, `full_range` and `bottom_up`."""

import numpy as np
import pytest

from support import flat, rig_of, through_rig
from support.raster import lit_frames, raster_plan, record
from support.scheduled import Recording, every_code, output_plan, show


def test_locked_it_shows_each_frame_once_and_keeps_a_still_at_the_same_rate():
    keys = {"lock": True, "polarity_pin": True, "keep_picture": True, "clock_mhz": 0.12}
    plan = output_plan("subframe", {**keys, "unit_cycles": 4}, bits=4)
    frames = lit_frames(plan, 8)
    with rig_of(plan) as rig:
        rig.monitor.yields_repeats = True
        for frame in frames:
            rig.send(frame)
            rig.run(2000)
        rig.run(5 * 2000)
        showings = list(rig.shown)
    assert [showing.is_new for showing in showings] == [True] * 8 + [False] * (len(showings) - 8)
    periods = np.diff([showing.rows.start for showing in showings])
    # It looks for a picture every few clocks. The first comes late, as the design starts up.
    assert len(periods) > 10 and np.abs(np.delete(periods, [0, 7]) - 2000).max() <= 8
    polarities = [showing.arrays["polarity_frames"].max() for showing in showings]
    assert polarities == [number % 2 for number in range(len(showings))]


@pytest.mark.slow
@pytest.mark.parametrize(("levels", "bits"), [([3, 3], 3), ([3] * 6, 8)])
def test_counts_that_are_no_powers_of_two_use_their_whole_range(levels, bits):
    keys = {"levels": levels, "unit_cycles": 1}
    plan = output_plan("subframe", {**keys, "full_range": True}, width=32, height=8, bits=bits)
    frame, top, most = every_code(plan), plan.video.top, 3 ** len(levels) - 1
    with rig_of(plan) as rig:
        showing = show(rig, frame)
    assert (showing.arrays["subframes"][:, frame == top] == 2).all()
    assert np.abs(showing.light[0] - frame * (most / top)).max() <= 0.5
    np.testing.assert_array_equal(showing.frame, frame)


@pytest.mark.slow
def test_subframes_from_the_bottom_up():
    plan = output_plan("subframe", {"levels": [16], "bottom_up": True}, width=1, height=5, bits=4)
    frame = flat(plan, 0) + np.arange(1, 6, dtype=np.uint16).reshape(5, 1, 1)
    with rig_of(plan) as rig:
        pins = Recording(rig)
        np.testing.assert_array_equal(show(rig, frame).frame, frame)
        shifted = pins.level("subframe_data")[pins.level("subframe_shift") == 1]
    assert (shifted[:5] & 15).tolist() == [5, 4, 3, 2, 1]


@pytest.mark.slow
def test_drivers_from_the_bottom_up():
    plan = raster_plan({"kind": "drivers", "bottom_up": True})
    frames = lit_frames(plan, 4)
    with rig_of(plan) as rig:
        rows = record(rig)
        np.testing.assert_array_equal(through_rig(rig, frames), frames)
        tap, pins = rig.monitor.tap, rows()
    first_pixels = tap.read(pins, "tft_r")[np.flatnonzero(tap.read(pins, "tft_sth"))[:4] + 1]
    np.testing.assert_array_equal(first_pixels, frames[0, ::-1, 0, 0])
