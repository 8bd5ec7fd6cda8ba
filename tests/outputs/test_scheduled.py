"""What `subframe` and `hub75` do alike: whole pictures, a stopped source, and reset."""

import numpy as np
import pytest

from support import assert_matches, flat, needs_icarus, random_frames, rig_of, through_rig
from support.scheduled import Recording, output_plan, show
from tconkit.design.errors import InputError
from tconkit.model.pipeline import PipelineModel

VIDEO = {"width": 9, "height": 5, "bits": 4, "pixels_per_clock": 2}
DESIGNS = {
    "simultaneous": ("subframe", {"levels": [4, 4], "unit_cycles": 20}),
    "rolling": ("subframe", {"levels": [3, 6], "unit_cycles": 20, "emission": "rolling"}),
    "hub75": ("hub75", {"frc_bits": 1, "unit_cycles": 1, "driver": "fm6126a"}),
}
TIMEOUT = 20_000  # 20 ms at 1 MHz


def plan_for(design, **video):
    kind, keys = DESIGNS[design]
    return output_plan(kind, {**keys, "clock_mhz": 1.0, "timeout_ms": 20}, **VIDEO, **video)


@pytest.fixture(scope="module", params=DESIGNS)
def built(request):
    with rig_of(plan_for(request.param)) as rig:
        yield rig


@pytest.fixture
def rig(built):
    built.reset()
    built.shown.clear()
    built.gaps, built.monitor.yields_repeats = 0, True
    return built


def is_lit(rig, clocks=3000):
    """Whether the panel gives any light in the next `clocks`."""
    pins = Recording(rig)
    rig.run(clocks)
    if rig.plan.output.kind == "hub75":
        return not pins.level("hub75_oe_n").all()
    return pins.level("subframe_emit").any()


@pytest.mark.parametrize("gaps", [0, 0.99])
def test_each_picture_is_shown_whole_and_in_order(rig, gaps):
    rig.gaps, frames = gaps, random_frames(rig.plan, 6)
    for frame in frames:
        rig.send(frame)
    rig.run_until(waiting=0)
    rig.run(8000)
    numbers = np.cumsum([showing.is_new for showing in rig.shown]) - 1
    assert numbers[-1] == 5
    for number, showing in zip(numbers, rig.shown, strict=True):
        np.testing.assert_array_equal(showing.frame, frames[number])
    assert rig.read("output.starved") == 0


def test_dark_before_any_picture(rig):
    assert not is_lit(rig, 2 * TIMEOUT)
    assert rig.read("output.starved") == 0


def test_a_stopped_source_gives_black_and_a_sticky_flag(rig):
    first, second = random_frames(rig.plan, 2)
    show(rig, first)
    rig.run(TIMEOUT - 7000)
    assert is_lit(rig)
    assert rig.read("output.starved") == 0
    rig.run(8000)
    assert not is_lit(rig, 3 * TIMEOUT)
    np.testing.assert_array_equal(show(rig, second).frame, second)
    assert rig.read("output.starved") == 1
    rig.write("output.starved", 1)
    assert is_lit(rig)
    assert rig.read("output.starved") == 0


@pytest.mark.parametrize("milliseconds", [1, 2, 3, 9])
def test_the_timeout_is_right_to_a_tenth_of_a_millisecond(rig, milliseconds):
    rig.write("output.timeout_ms", milliseconds)
    rig.run(100)
    rig.send_rows(rig.source.encode(flat(rig.plan, 15))[:13])
    rig.run(1000 * milliseconds - 50)
    assert rig.read("output.starved") == 0
    rig.run(100)
    assert rig.read("output.starved") == 1


def test_a_still_can_stay_lit(rig):
    rig.write("output.keep_picture", 1)
    show(rig, flat(rig.plan, 7))
    rig.run(3 * TIMEOUT)
    assert is_lit(rig)
    assert (rig.shown[-1].frame == 7).all()
    assert rig.read("output.starved") == 0


@pytest.mark.parametrize(("keep", "pause"), [(0, 2 * TIMEOUT), (1, 2 * TIMEOUT), (0, 100)])
def test_a_frame_that_stops_halfway_is_never_shown(rig, keep, pause):
    rig.write("output.keep_picture", keep)
    rig.send(flat(rig.plan, 3))
    rig.send_rows(rig.source.encode(flat(rig.plan, 15))[:13])
    rig.run(pause)
    if pause > TIMEOUT:
        assert is_lit(rig) == keep
        assert rig.read("output.starved") == 1
    rig.send(flat(rig.plan, 9))
    rig.run(10_000)
    assert {tuple(np.unique(showing.frame)) for showing in rig.shown} == {(3,), (9,)}
    assert rig.read("output.starved") == 1


def test_reset_darkens_the_pins_at_once_and_forgets_the_picture(rig):
    first, second = random_frames(rig.plan, 2)
    for clocks in (3, 50, 177):
        show(rig, first)
        rig.run(clocks)
        rig.monitor.feed = lambda rows: ()
        rig.poke("aresetn", 0)
        rig.run(1)
        for pin in rig.plan.output.pins():
            assert rig.peek(pin.name) == (pin.name == "hub75_oe_n"), pin.name
        rig.reset()
        assert not is_lit(rig)
        np.testing.assert_array_equal(show(rig, second).frame, second)


@pytest.mark.slow_but("simultaneous")
@needs_icarus
@pytest.mark.parametrize("design", DESIGNS)
def test_no_undefined_pins_on_icarus(design):
    plan = plan_for(design, bus="none")
    frames = random_frames(plan, 2)
    with rig_of(plan, "icarus") as rig:
        np.testing.assert_array_equal(through_rig(rig, frames), frames)


@pytest.mark.parametrize("kind", ["subframe", "hub75"])
def test_a_panel_slower_than_its_video(kind):
    video = {"width": 64, "height": 64}
    assert not output_plan(kind, {"clock_mhz": 24}, **video).warnings
    *flicker, warning = output_plan(kind, {"clock_mhz": 0.5}, **video).warnings
    assert ["flickers below 120 Hz" in other for other in flicker] == [True] * (kind == "hub75")
    assert "at 0.5 MHz, below the video's 60" in warning
    live = {"input": {"kind": "parallel"}}
    with pytest.raises(InputError, match="the input cannot wait"):
        output_plan(kind, {"clock_mhz": 0.5}, tables=live, **video)


@pytest.mark.slow
def test_frames_from_a_slow_rate_change_come_one_for_one():
    keys = {"levels": [16], "unit_cycles": 1}
    plan = output_plan("subframe", keys, {"kind": "pair", "layout": "frames"}, bits=4, bus="none")
    with rig_of(plan, gaps=0.9) as rig:
        assert_matches(rig, PipelineModel(plan), random_frames(plan, 4))
