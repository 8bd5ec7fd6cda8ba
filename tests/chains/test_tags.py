"""What belongs to a frame travels with it through stores, and takes effect in the panel's blank."""

import numpy as np
import pytest

from support import flat, plan_of, rig_of, through, through_rig
from support.raster import modeline, pulses
from support.watching import Watched
from tconkit.design import InputError

IN_TIME = {"kind": "pair", "layout": "frames"}
DIMMING = {"kind": "backlight", "slew": 1, "floor": 0, "duty_bits": 6, "gamma": 1}
MODES = {"kind": "transflective", "debounce_cycles": 2}
VCOM = {"vcom_transmissive": 500, "vcom_reflective": 400}
# A whole frame fits in one strip, and waits there for the store.
TURN = {"kind": "rotate", "angle": 90, "tile": 8}
SLOW = pytest.mark.slow


def chain(*stages, output, width=16, height=8, lines=40, **video):
    keys = dict(output)
    if keys["kind"] in ("drivers", "rgb"):
        keys["modeline"] = modeline(width, height, lines=lines)
    return plan_of(*stages, width=width, height=height, tables={"output": keys}, **video)


def direct_voltage(frames):
    return np.abs(np.mean([frame.signs * frame.codes for frame in frames], axis=0)).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("store", "output"),
    [
        ({}, {"kind": "stream", "polarity_pin": True}),
        ({"out_fps": 360}, {"kind": "drivers"}),
        ({}, {"kind": "drivers", "bottom_up": True}),
        (None, {"kind": "subframe", "polarity_pin": True, "lock": True}),
    ],
)
def test_pairs_in_time_leave_no_dc_behind_a_store(store, output):
    stores = [] if store is None else [{"kind": "store", **store}]
    plan = chain(IN_TIME, *stores, output=output, lines=8)
    with Watched(plan) as watched:
        watched.show(flat(plan, 128), 48)
        frames = watched.frames()[:48]
    assert {*np.unique(frames[0].codes)} == {0, 175}
    assert direct_voltage(frames) == 0


@pytest.mark.slow
def test_a_stream_slips_for_a_panel_that_inverts_by_itself():
    plan = chain({**IN_TIME, "slip_windows": 3}, output={"kind": "stream"})
    with Watched(plan) as watched:
        watched.show(flat(plan, 130), 42)
        # Slips overlap their neighbours' periods, so the first period after reset is like no other.
        assert direct_voltage(watched.frames()[6:42]) == 0


@pytest.mark.slow
@pytest.mark.parametrize("after", [[], [{"kind": "store", "out_fps": 40}]], ids=len)
def test_analog_codes_switch_in_the_blank_before_their_frame(after):
    stage = {**MODES, **VCOM, "scale": 0.5, "frames": 1}
    plan = chain(stage, *after, output={"kind": "drivers"}, width=32, lines=6, bus="none")
    with Watched(plan, pins={"backlight_on": 1}) as watched:
        for turn in range(24):
            watched.show(flat(plan, 200), 1 + turn % 3)
            watched.rig.run(53 * turn)
            watched.rig.poke("backlight_on", turn % 2)
        frames, vcom = watched.frames(), watched.level("vcom_code")
        gates_open = np.flatnonzero(watched.level("tft_oe") == 0)
    rows = gates_open[: len(frames) * 8 * 32].reshape(len(frames), -1)
    for frame, written in zip(frames, rows, strict=True):
        assert {*vcom[written[0] : written[-1]]} == {{200: 500, 100: 400}[frame.codes.max()]}
    assert np.count_nonzero(np.diff(vcom[rows[:, 0]])) > 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "after", "output"),
    [
        ({}, [{"kind": "store", "out_fps": 90}], {"kind": "rgb"}),
        ({}, [{"kind": "store", "out_fps": 25}], {"kind": "rgb"}),
        ({"same_frame": True}, [], {"kind": "drivers", "bottom_up": True}),
        ({}, [{"kind": "store"}] * 2, {"kind": "stream"}),
        ({}, [{**TURN, "out_fps": 180}], {"kind": "stream"}),
    ],
)
def test_each_frame_is_lit_by_its_own_zones(before, after, output):
    """With `compensate` off, a flat frame's code tells which frame it is."""
    stage = {**DIMMING, "zones": [2, 1], "spread": False, "compensate": False, **before}
    plan = chain(stage, *after, output=output, bits=6)
    grays = [5, 60, 17, 33, 9, 48, 21, 40, 12, 55, 28, 36]
    pictures = [flat(plan, gray) for gray in grays]
    for picture in pictures:
        picture[:, 8:] += 2
    with Watched(plan) as watched:
        for picture in pictures:
            watched.rig.send(picture)
        watched.rig.run(24_000)
        frames = [frame for frame in watched.frames() if frame.codes.any()]
        sent = np.flatnonzero(watched.level("m_axis_duty_tvalid"))
        packets = watched.level("m_axis_duty_tdata")[sent].reshape(-1, 2)
    numbers = [grays.index(frame.codes.min()) - ("same_frame" not in before) for frame in frames]
    wanted = [[63, 63] if n < 0 else [grays[n], grays[n] + 2] for n in numbers]
    assert len({*numbers}) >= 5
    assert packets[: len(frames)].tolist() == [[0, 0], *wanted[1:]]
    # Each packet starts within a few clocks of the announcement, behind the frame before.
    for start, earlier, frame in zip(sent[2::2], frames, frames[1:], strict=False):
        assert earlier.clocks.stop <= start <= frame.clocks.start + 12


def test_the_lamp_is_dark_until_a_whole_frame_has_been_shown():
    plan = chain({"kind": "backlight", "duty_bits": 6}, output={"kind": "rgb"}, bus="none")
    with Watched(plan) as watched:
        watched.rig.run(3000)
        rows = watched.rig.source.encode(flat(plan, 255))
        watched.rig.send_rows(rows[:100])
        watched.rig.run(3000)
        assert watched.level("rgb_de").any() and not watched.level("backlight_pwm").any()
        watched.rig.send_rows(rows[100:])
        watched.show(flat(plan, 255), 4)
        whole = next(frame for frame in watched.frames() if frame.codes.all())
        assert 0 < watched.level("backlight_pwm").argmax() - whole.clocks.stop < 28 + 2 * 63


@SLOW
def test_dimming_behind_pairs_that_are_in_phase_keeps_their_light():
    plan = chain(
        {**IN_TIME, "opposed": False}, {**DIMMING, "gamma": 2.2}, output={"kind": "drivers"}
    )
    assert "move it behind backlight" in plan.warnings[-1]
    with Watched(plan) as watched:
        watched.show(flat(plan, 128), 12)
        frames = watched.frames()[4:10]
        duties = np.array([within[0] for within in watched.duties(frames, 63)])
    assert np.ptp(duties) == 0
    light = np.mean([(frame.codes / 255) ** 2.2 for frame in frames]) * duties[0]
    assert light == pytest.approx((128 / 255) ** 2.2, rel=0.01)


@pytest.mark.parametrize("engine", ["model", "verilator"])
def test_codes_are_not_raised_for_a_lamp_that_is_off(engine):
    plan = plan_of({"kind": "backlight"}, {"kind": "transflective"})
    assert {*through(engine, plan, [flat(plan, 64)] * 24).ravel()} == {48}


@pytest.mark.slow
@pytest.mark.parametrize("inversion", ["row", "frame"])
def test_a_common_voltage_for_each_colour_inverts_with_the_polarity(inversion):
    keys = {
        "vcom_transmissive": [100, 110, 120],
        "vcom_reflective": 200,
        "vcom_inverted_transmissive": [900, 910, 920],
        "vcom_inverted_reflective": [800, 810, 820],
        "references_transmissive": [[1, 2], [3, 4], [5, 6]],
        "references_reflective": [7, 8],
        "dac_bits": 10,
    }
    plan = chain({**MODES, **keys}, output={"kind": "drivers", "inversion": inversion}, lines=6)
    with Watched(plan, pins={"backlight_on": 1}) as watched:
        watched.show(flat(plan, 200), 3)
        references = [watched.rig.peek("gamma_references")]
        watched.rig.poke("backlight_on", 0)
        watched.show(flat(plan, 200), 4)
        references.append(watched.rig.peek("gamma_references"))
        frames, vcom = watched.frames(), watched.level("vcom_code")
        starts, lengths = pulses(watched.level("tft_oe") == 0)

    def packed(*codes):
        return sum(code << 10 * place for place, code in enumerate(codes))

    assert references == [packed(1, 2, 3, 4, 5, 6), packed(7, 8, 7, 8, 7, 8)]
    wanted = {
        (200, 1): packed(100, 110, 120),
        (200, -1): packed(900, 910, 920),
        (150, 1): packed(200, 200, 200),
        (150, -1): packed(800, 810, 820),
    }
    rows = [(frame.codes[y, 0, 0], frame.signs[y, 0, 0]) for frame in frames for y in range(8)]
    assert {*rows} == {*wanted}
    for row, start, length in zip(rows, starts, lengths, strict=False):
        assert {*vcom[start : start + length]} == {wanted[row]}


@pytest.mark.parametrize(
    ("keys", "output", "message"),
    [
        ({"vcom_inverted_reflective": 1}, {"kind": "drivers"}, "give both"),
        (
            {"vcom_inverted_reflective": 1, "vcom_inverted_transmissive": 2},
            {"kind": "drivers"},
            'inversion = "frame" or "row"',
        ),
        ({"references_reflective": [[1], [2]]}, {"kind": "stream"}, "three such lists"),
        ({"vcom_reflective": [1, 2, 1024]}, {"kind": "stream"}, "1024 does not fit"),
    ],
)
def test_analog_codes_that_cannot_work_are_refused(keys, output, message):
    with pytest.raises(InputError, match=message):
        chain({**MODES, **keys}, output=output)


@pytest.mark.slow
def test_the_slot_for_sensing_waits_for_the_frame_to_leave_a_store():
    plan = plan_of({"kind": "compensate", "sense": "blank"}, {"kind": "store"}, bus="none")
    with rig_of(plan, stalls=1) as rig:
        rig.send(flat(plan, 9))
        rig.run(600)
        assert not rig.waiting and not rig.peek("test_request")
        rig.stalls = 0
        through_rig(rig, [], 1)
        rig.run(10)
        assert rig.peek("test_request")
