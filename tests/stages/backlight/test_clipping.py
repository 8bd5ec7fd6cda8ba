"""Codes that the backlight's gain takes past white."""

import numpy as np
import pytest

from support import assert_matches, flat, plan_of, random_frames, rig_of, through_rig
from tconkit.model.pipeline import PipelineModel


def test_a_ramp_never_falls_at_any_gain():
    """Among these gains, some take a code to within half a step of one past the top."""
    plan = plan_of({"kind": "backlight", "slew": 1.0}, width=16, height=16, bus="none")
    ramp = np.arange(256, dtype=np.uint16).reshape(16, 16, 1).repeat(3, axis=2)
    frames = [frame for gray in range(100, 240, 4) for frame in (flat(plan, gray), ramp)]
    with rig_of(plan) as rig:
        ramps = through_rig(rig, frames)[1::2].reshape(-1, 256, 3).astype(int)
    assert len(np.unique(ramps[:, 100])) > 10
    assert (np.diff(ramps, axis=1) >= 0).all()
    assert (ramps[:, -1] == 255).all()


@pytest.mark.parametrize("bits", [8, 9])
def test_every_code_is_multiplied_by_the_gain_and_stops_at_the_top(bits):
    """With `gamma = 1`, the gain is the top code over the gray that set the duty, rounded to
    `bits` + 1 fraction bits. At 9 bits, the halves of a code have different widths.
    """
    top = (1 << bits) - 1
    keys = {"slew": 1.0, "gamma": 1, "floor": 0, "duty_bits": bits, "bins": top + 1}
    plan = plan_of({"kind": "backlight", **keys}, width=top + 1, height=2, bits=bits, bus="none")
    ramp = np.broadcast_to(np.arange(top + 1, dtype=np.uint16)[:, None], (2, top + 1, 3))
    grays, unity = [1, 3, 5, 7, 11, 13, 50, 100, 200, top], 2 << bits
    with rig_of(plan) as rig:
        shown = through_rig(rig, [frame for gray in grays for frame in (flat(plan, gray), ramp)])
    for gray, frame in zip(grays, shown[1::2], strict=True):
        gain = np.floor(top / gray * unity + 0.5) / unity
        assert (frame == np.minimum(np.floor(ramp * gain + 0.5), top)).all()


def test_codes_of_one_bit_match_the_model():
    plan = plan_of({"kind": "frc", "out_bits": 1}, {"kind": "backlight"}, bits=4)
    with rig_of(plan) as rig:
        assert_matches(rig, PipelineModel(plan), random_frames(plan, 3))
