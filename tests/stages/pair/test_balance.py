"""Each pixel's drive averages to zero, for every sequence, with `frc` behind it."""

import numpy as np
import pytest

from support import plan_of, rig_of, through_model
from support.raster import modeline, raster_plan

SEQUENCES = ["HL", "LH", "HHLL", "HHL", "HML", [3, 0, 2, 1], "HHHL", "HHHHLL", "HHHHLLL"]


def stages(sequence, out_bits, **keys):
    pair = {"kind": "pair", "layout": "frames", "sequence": sequence, **keys}
    return pair, {"kind": "frc", "out_bits": out_bits}


def picture(plan):
    shape = (plan.video.height, plan.video.width, 3)
    return np.random.default_rng(1).integers(0, plan.video.top + 1, shape).astype(np.uint16)


def imbalance(shown, polarity):
    """The most by which any subpixel meets any code more often on one polarity than the other."""
    sign = np.broadcast_to(2 * polarity.astype(int) - 1, shown.shape)
    return max(np.abs((sign * (shown == code)).sum(axis=0)).max() for code in np.unique(shown))


def over_frames(pattern, count):
    return np.resize(pattern, count)[:, None, None, None]


@pytest.mark.parametrize(
    ("sequence", "polarity"),
    [("HL", (0, 0, 1, 1)), ("LH", (0, 0, 1, 1)), ("HHLL", (0, 1)), ("HHL", (0, 1))],
)
def test_the_polarity_that_goes_with_a_sequence(sequence, polarity):
    plan = plan_of(
        *stages(sequence, 4), bits=6, tables={"output": {"polarity_pin": True, "kind": "stream"}}
    )
    assert plan.output.params.input.polarity == polarity


@pytest.mark.slow_but("HL-*", "HHL-*")
@pytest.mark.parametrize("out_bits", [5, 4, 3, 2])
@pytest.mark.parametrize("output", ["stream", "rgb"])
@pytest.mark.parametrize("sequence", SEQUENCES, ids=str)
def test_balance_of_the_model(sequence, output, out_bits):
    """A stream's sink follows the polarity; an RGB panel inverts every frame by itself."""
    plan = plan_of(*stages(sequence, out_bits), bits=6, tables={"output": {"kind": output}})
    shown = through_model(plan, [picture(plan)] * 256)
    pattern = (0, 1) if output == "rgb" else plan.output.params.input.polarity
    assert imbalance(shown, over_frames(pattern, len(shown))) == 0


@pytest.mark.parametrize("out_bits", [4, 2])
@pytest.mark.parametrize("output", ["stream", "rgb"])
@pytest.mark.parametrize("sequence", ["HL", "HHL", "HHHHLL"])
def test_balance_over_the_full_range(sequence, output, out_bits):
    pair, frc = stages(sequence, out_bits)
    plan = plan_of(pair, frc | {"full_range": True}, bits=6, tables={"output": {"kind": output}})
    shown = through_model(plan, [picture(plan)] * 256)
    pattern = (0, 1) if output == "rgb" else plan.output.params.input.polarity
    assert imbalance(shown, over_frames(pattern, len(shown))) == 0


def test_an_odd_slip_period_does_not_beat_either():
    plan = plan_of(*stages("HL", 3, slip_windows=3), bits=6, tables={"output": {"kind": "rgb"}})
    shown = through_model(plan, [picture(plan)] * 3 * 32)
    assert imbalance(shown, over_frames((0, 1), len(shown))) == 0


def test_without_slips_a_panel_that_inverts_itself_would_be_unbalanced():
    plan = plan_of(*stages("HL", 4), bits=6)
    shown = through_model(plan, [picture(plan)] * 64)
    assert imbalance(shown, over_frames((0, 1), len(shown))) >= 32


@pytest.mark.parametrize(
    ("sequence", "output"),
    [
        ("HL", {"kind": "drivers", "inversion": "dot"}),
        ("HHL", {"kind": "drivers", "inversion": "row"}),
        ("HHLL", {"kind": "drivers", "inversion": "column"}),
        ("LH", {"kind": "rgb"}),
    ],
    ids=str,
)
@pytest.mark.slow
def test_balance_at_the_pins(sequence, output):
    clock, counts = modeline(48, 4).split(" ", 1)
    output = {**output, "modeline": f"{len(sequence) * float(clock)} {counts}"}
    plan = raster_plan(output, *stages(sequence, 4), width=48, bits=6, bus="none")
    count = 512 if output["kind"] == "rgb" else 32 * len(sequence)
    with rig_of(plan) as rig:
        rig.send(picture(plan))
        rig.run_until(shown=count)
        shown = list(rig.shown)[:count]
    frames = np.array([s.frame for s in shown])
    np.testing.assert_array_equal(
        frames, through_model(plan, [picture(plan)] * (count // len(sequence)))
    )
    polarity = over_frames((0, 1), count)
    if output["kind"] == "drivers":
        polarity = np.array([s.arrays["polarity_frames"] for s in shown])
    assert imbalance(frames, polarity) == 0
