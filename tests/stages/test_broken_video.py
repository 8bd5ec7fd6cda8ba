"""Broken video through every core and every output."""

import numpy as np
import pytest

from support import plan_of, random_frames, rig_of
from support.designs import VIDEOS, drawn_plan, seeded
from support.stages import DRAWS, OFF_CHIP
from tconkit.design import kinds
from tconkit.sim.broken import FAULTS, broken_rows, raised_flags
from tconkit.sim.scenarios import Scenarios

VIDEO = VIDEOS["8bit"]


@pytest.mark.parametrize("case", [*DRAWS, *(f"{kind}-off-chip" for kind in OFF_CHIP)])
@pytest.mark.slow
def test_core(case, tmp_path):
    kind, _, off_chip = case.partition("-")
    plan = drawn_plan(seeded(kind, "8bit"), [kind], VIDEO, tmp_path, "axi-lite", off_chip)
    assert plan.memory or not off_chip
    with rig_of(plan) as rig:
        Scenarios(rig).broken_video()


@pytest.mark.parametrize("kind", kinds.OUTPUTS)
@pytest.mark.slow
def test_output(kind):
    output = {"kind": kind, **({"levels": [16, 16]} if kind == "subframe" else {})}
    plan = plan_of(width=16, height=16, tables={"output": output})
    with rig_of(plan) as rig:
        for number, (name, fault) in enumerate(FAULTS.items()):
            broken, *whole = random_frames(plan, 3, seed=number)
            rig.send_rows(broken_rows(rig, name, broken))
            for frame in whole:
                rig.send(frame)
            # A panel may show black, or the picture before, until the whole frames come.
            shown = []
            while len(shown) < 12 and not np.array_equal(shown[-2:], whole):
                rig.run_until(shown=1)
                frame = rig.shown.popleft().frame
                shown += [frame] * (not np.array_equal(shown[-1:], [frame]))
            np.testing.assert_array_equal(shown[-2:], whole, name)
            assert raised_flags(rig) == fault.flags
            for flag in fault.flags:
                rig.write(f"control.{flag}", 1)
