"""The PWM pin and the duty stream, watched clock by clock."""

import itertools

import numpy as np
import pytest

from support import flat, plan_of, rig_of, through_rig

STREAM = [f"m_axis_duty_t{name}" for name in ("valid", "data", "user", "last")]


@pytest.mark.slow_but("1")
@pytest.mark.parametrize("divider", [1, 3])
def test_pwm_pulses_are_whole_and_change_with_the_gain(divider):
    keys = {"slew": 1, "floor": 0, "duty_bits": 6, "gamma": 1, "pwm_divider": divider}
    plan = plan_of({"kind": "backlight", **keys}, width=40, height=17, bits=6)
    grays, period = [20, 1, 62, 0, 63, 41, 9], 63 * divider  # with these keys, duty = gray
    with rig_of(plan) as rig:
        pin, frame_starts = [], []
        for number, gray in enumerate(grays):
            rig.send(flat(plan, gray))
            # The source then rests: the new duty is known, and must wait for its frame.
            for _ in range(1200 + 17 * number):
                rig.run(1)
                if rig.rows_recorded > plan.video.frame_beats * len(frame_starts):
                    frame_starts.append(len(pin))
                pin.append(rig.peek("backlight_pwm"))
        rig.poke("aresetn", 0)
        rig.run(2)
        assert rig.peek("backlight_pwm") == 0

    duties = [63, *grays[:-1]]
    rises = np.flatnonzero(np.diff(pin) == 1) + 1
    assert len(set(rises % period)) == 1
    seen = []
    for start in range(rises[0] % period, len(pin) - period, period):
        steps = pin[start : start + period]
        assert steps == sorted(steps, reverse=True)
        seen.append(sum(steps) / divider)
        # The pin leads the picture by less than the design's latency of 14 clocks.
        frames = np.searchsorted(frame_starts[1:], [start, start + 14], side="right")
        is_early = start < frame_starts[0] + plan.video.frame_beats
        assert seen[-1] in ([0] if is_early else [duties[frame] for frame in frames])
    assert [duty for duty, _ in itertools.groupby(seen)] == [0, *duties]


@pytest.fixture(scope="module")
def zoned_rig():
    keys = {"zones": [3, 2], "slew": 1, "floor": 0, "duty_bits": 6, "gamma": 1, "spread": False}
    with rig_of(plan_of({"kind": "backlight", **keys}, width=12, height=4, bits=6)) as rig:
        yield rig


@pytest.fixture
def rig(zoned_rig):
    zoned_rig.reset()
    return zoned_rig


def picture(number):
    """With the rig's keys, each zone's duty is its gray."""
    return np.reshape(duties_of(number), (2, 3, 1)).repeat(2, 0).repeat(4, 1).repeat(3, 2)


def duties_of(number):
    return [5 * number + zone for zone in range(1, 7)]


def packets(rig, clocks, is_ready=lambda clock: True):
    """What a reader gets, checking that an offered word stays until it is taken."""
    words, held = [], None
    for clock in range(clocks):
        rig.poke("m_axis_duty_tready", ready := int(is_ready(clock)))
        valid, *word = (rig.peek(name) for name in STREAM)
        assert held is None or (valid and word == held)
        held = word if valid and not ready else None
        words += [word] * (valid & ready)
        rig.run(1)
    words = np.reshape(words, (-1, 6, 3))
    assert (words[..., 1] == [1, 0, 0, 0, 0, 0]).all()
    assert (words[..., 2] == [0, 0, 0, 0, 0, 1]).all()
    return words[..., 0].tolist()


def test_a_frames_duties_go_out_as_it_starts(rig):
    for number in range(3):
        assert packets(rig, 600) == []
        rig.send(picture(number))
        assert packets(rig, 40) == [duties_of(number - 1) if number else [63] * 6]
    rig.write("backlight.bypass", 1)
    rig.send(picture(0))
    assert packets(rig, 1200) == [[63] * 6]
    assert rig.read("backlight.duties_skipped") == 0


def test_after_reset_every_duty_reads_as_full(rig):
    through_rig(rig, [picture(0)] * 2)
    rig.reset()
    assert [rig.read("backlight.duties", zone) for zone in range(6)] == [63] * 6


def test_a_slow_reader_gets_whole_packets(rig):
    for number in range(8):
        rig.send(picture(number))
    got = packets(rig, 5400, lambda clock: clock % 130 == 0 or clock > 4600)
    every = [[63] * 6, *map(duties_of, range(7))]
    assert 2 < len(got) < 8
    assert got == [packet for packet in every if packet in got]
    assert rig.read("backlight.duties_skipped") == 1


def test_video_goes_on_without_a_reader(rig):
    rig.poke("m_axis_duty_tready", 0)
    rig.shown.clear()
    through_rig(rig, [picture(number) for number in range(9)])
    assert [rig.read("backlight.duties", zone) for zone in range(6)] == duties_of(7)
    assert packets(rig, 600) == [[63] * 6]
    rig.send(picture(0))
    assert packets(rig, 40) == [duties_of(8)]
