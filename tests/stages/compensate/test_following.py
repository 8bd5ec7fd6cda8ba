"""The split that follows sensed values, and a factory's map that is kept beside them."""

import numpy as np
import pytest

from support import assert_matches, flat, plan_of, random_frames, rig_of, through_rig
from support.compensate import map_file, read_back, stage_of
from tconkit.design import InputError
from tconkit.model.pipeline import PipelineModel

FINE = {"sense": "blank", "frac_bits": 5, "overflow": "extend"}
SLOW = pytest.mark.slow


def offer(rig, model, column, row, channel, gray, light):
    """One reading, to the RTL and the model. Video may flow meanwhile."""
    for name, value in {"column": column, "row": row, "channel": channel}.items():
        rig.poke(f"sense_{name}", value)
    rig.poke("sense_gray", gray)
    rig.poke("sense_light", light)
    rig.poke("sense_valid", 1)
    rig.run(1)
    rig.poke("sense_valid", 0)
    for _ in range(500):
        rig.run(20)
        if rig.peek("sense_ready"):
            return model.blocks["compensate"].sense(column, row, channel, gray, light)
    raise AssertionError("the reading is never stored")


def light_for(loss):
    return round(15000 * (1 - loss / 255) ** 2.2)


def added(rig, model):
    """What each pixel's red gains, in grays."""
    frame = flat(rig.plan, 100)
    shown = through_rig(rig, [frame])[0]
    np.testing.assert_array_equal(shown, model.push(frame)[0])
    return (shown[0, :, 0] / 32 - 100).tolist()


@pytest.mark.parametrize(
    ("storage", "bus"), [("chip", "axi-lite"), pytest.param("memory", "none", marks=SLOW)]
)
def test_each_value_has_the_finest_fraction_that_the_largest_allows(storage, bus):
    plan = plan_of(stage_of(int_bits="follow", storage=storage, **FINE), width=3, height=2, bus=bus)
    model = PipelineModel(plan)
    with rig_of(plan) as rig:
        offer(rig, model, 0, 0, 0, 255, light_for(7.84))
        assert added(rig, model) == [7.84375, 0, 0]
        offer(rig, model, 1, 0, 0, 255, light_for(42.9))
        assert added(rig, model) == [8, 43, 0]
        assert not rig.peek("sense_fault")
        # A dead subpixel would cost every other its fraction, and gain nothing.
        offer(rig, model, 2, 0, 0, 255, 3)
        assert added(rig, model) == [8, 43, 63.75] and rig.peek("sense_fault")
        assert bus == "none" or rig.read("compensate.int_bits") == 6


@pytest.mark.slow_but("True*")
@pytest.mark.parametrize(("keep_map", "wanted"), [(False, 7.875), (True, 7.875 + 2.5)])
def test_a_factorys_map_leaves_room_for_ageing(keep_map, wanted, tmp_path):
    keys = {"map": map_file(tmp_path, [[2.5, 1.25]]), "keep_map": keep_map}
    plan = plan_of(stage_of(**keys, **FINE), width=2, height=1)
    model = PipelineModel(plan)
    with rig_of(plan) as rig:
        assert added(rig, model) == [2.5, 1.25]
        offer(rig, model, 0, 0, 0, 255, 14000)
        assert added(rig, model) == [wanted, 1.25]
        rig.reset()
        assert added(rig, model) == [wanted, 1.25]


@SLOW
@pytest.mark.parametrize(
    ("keys", "lanes"),
    [
        ({"signed": True, "keep_map": True, "bands": [100], "rounding": "down"}, 2),
        ({"signed": True, "storage": "memory", "block": [1, 2], "keep_below": 9}, 4),
    ],
)
def test_random_readings_while_video_runs_leave_the_models_map(keys, lanes):
    stage = stage_of(int_bits="follow", sense="blank", frac_bits=2, **keys)
    plan = plan_of(stage, width=7, height=4, pixels_per_clock=lanes)
    model, random = PipelineModel(plan), np.random.default_rng(lanes)
    with rig_of(plan, stalls=0.5) as rig:
        for spread in np.geomspace(0.002, 0.9, 60):
            gray = int(random.integers(40, 256))
            light = 15000 * (gray / 255) ** 2.2 * (1 + spread * random.uniform(-1, 1))
            rig.send(flat(plan, 1))
            offer(rig, model, *map(int, random.integers([7, 2, 3])), gray, round(light))
            through_rig(rig, [], 1)
        np.testing.assert_array_equal(read_back(rig), model.blocks["compensate"].words)
        assert (
            rig.read("compensate.int_bits") == model.blocks["compensate"].settings["int_bits"] > 4
        )
        assert_matches(rig, model, random_frames(plan, 3))


@pytest.mark.parametrize("keys", [{"keep_map": True}, {"int_bits": "follow"}])
def test_both_need_sensing(keys):
    with pytest.raises(InputError, match="it needs sensed values"):
        plan_of(stage_of(**keys))
