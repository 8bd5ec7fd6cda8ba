"""The `drivers` output at its pins: timing, inversion and DC balance."""

import numpy as np
import pytest

from support import rig_of, through_model, through_rig
from support.raster import lit_frames, modeline, pulses, raster_plan, record

# The polarity of the first six subpixels of two rows, in the first frame.
CORNERS = {
    "frame": ["000000", "000000"],
    "row": ["000000", "111111"],
    "column": ["010101", "010101"],
    "dot": ["010101", "101010"],
}
FRC = {"kind": "frc", "out_bits": 6}
CONTROLS = ("stv", "cpv", "oe", "sth", "tp", "pol")


def drive(plan, sent, count):
    """Codes and polarities of `count` frames of a still picture, and the model's codes."""
    frames = [lit_frames(plan, 1)[0]] * sent
    with rig_of(plan) as rig:
        for frame in frames:
            rig.send(frame)
        rig.run_until(shown=count)
        shown = list(rig.shown)[:count]
    codes = np.array([one.frame for one in shown])
    np.testing.assert_array_equal(codes, through_model(plan, frames)[:count])
    return codes, np.array([one.arrays["polarity_frames"] for one in shown])


def assert_balanced(codes, polarity):
    """Each subpixel meets each of its codes equally often on both polarities.

    The drive then averages to zero whatever voltages the codes stand for.
    """
    assert (codes != codes[0]).any()
    for code in np.unique(codes):
        assert not ((codes == code) * (2 * polarity.astype(int) - 1)).sum(axis=0).any()


@pytest.mark.slow_but("dot")
@pytest.mark.parametrize("inversion", CORNERS)
def test_inversion_and_dc_balance_behind_frc(inversion):
    output = {"kind": "drivers", "inversion": inversion}
    plan = raster_plan(output, FRC, width=9, height=7, bus="none")
    codes, polarity = drive(plan, 16, 16)
    corner = np.array([list(map(int, row)) for row in CORNERS[inversion]])
    first = np.tile(corner, (4, 5))[:7, :27].reshape(7, 9, 3)
    np.testing.assert_array_equal(polarity, [first, 1 - first] * 8)
    assert_balanced(codes, polarity)


@pytest.mark.parametrize(
    ("sequence", "signs", "inversion"),
    [
        ("HL", "0011", "dot"),
        ("LH", "0011", "row"),
        ("HHLL", "01", "column"),
        ("HHL", "01", "frame"),
    ],
)
@pytest.mark.slow
def test_dc_balance_of_pair_sequences_before_frc(sequence, signs, inversion):
    pair = {"kind": "pair", "layout": "frames", "sequence": sequence, "out_fps": 60 * len(sequence)}
    output = {"kind": "drivers", "inversion": inversion, "modeline": modeline(4, 4, lines=20)}
    plan = raster_plan(output, pair, {"kind": "frc"}, width=4, height=4, bits=6, bus="none")
    codes, polarity = drive(plan, 34, 32 * len(sequence))
    assert "".join(map(str, polarity[:12, 0, 0, 0])) == (signs * 6)[:12]
    assert_balanced(codes, polarity)


@pytest.mark.slow_but("invert0")
@pytest.mark.parametrize("invert", [[], list(CONTROLS)])
def test_timing_at_the_pins(invert):
    plan = raster_plan({"kind": "drivers", "invert": invert}, width=8, height=3, bus="none")
    frame = lit_frames(plan, 1)[0]
    with rig_of(plan) as rig:
        rows = record(rig)
        np.testing.assert_array_equal(through_rig(rig, [frame]), [frame])
        rig.run_until(shown=4)
        black = [shown.arrays["polarity_frames"][0, 0, 0] for shown in rig.shown]
    pins = {n: rig.monitor.tap.read(rows(), f"tft_{n}") for n in (*CONTROLS, "r")}
    first = np.flatnonzero(pins.pop("r"))[0]
    levels = {name: level ^ bool(invert) for name, level in pins.items()}
    assert [levels[name][0] for name in CONTROLS] == [0, 0, 1, 0, 0, 0]

    def timing(level):
        starts, lengths = pulses(level[: first + 70])
        return [(start - first, length) for start, length in zip(starts, lengths, strict=True)]

    # A line is 8 pixels, a front porch of 3, a sync of 4 and a back porch of 5.
    assert timing(levels["sth"]) == [(-1, 1), (19, 1), (39, 1)]
    assert timing(levels["tp"]) == [(11, 4), (31, 4), (51, 4)]
    assert timing(levels["stv"]) == [(8, 20)]
    assert timing(levels["cpv"]) == [(-9, 13), (11, 13), (31, 13), (51, 13)]
    assert timing(1 - levels["oe"]) == [(20, 8), (40, 8), (60, 8)]
    assert timing(levels["pol"]) == [(28, 20)]
    assert black[:4] == [1, 0, 1, 0], "frames without a source go on alternating"
