"""Where the compensator's map lives: upload, read-back, the map stream and memory."""

import json

import numpy as np
import pytest

from support import assert_matches, flat, plan_of, random_frames, rig_of, set_both, through_rig
from support.compensate import map_file, read_back, stage_of
from support.raster import modeline
from tconkit.gen.verilog import verilog_of
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.run import simulate


def random_map(folder, *shape):
    return map_file(folder, np.random.default_rng(1).uniform(0, 15, shape))


@pytest.mark.parametrize(
    ("storage", "block", "tables"),
    [
        ("chip", [1, 1], {}),
        ("chip", [3, 2], {}),
        ("memory", [1, 1], {"memory": {"kind": "axi"}}),
        ("memory", [3, 2], {}),
    ],
)
@pytest.mark.slow
def test_upload_and_read_back_while_video_runs(tmp_path, storage, block, tables):
    shape = (2, -(-3 // block[1]), -(-9 // block[0]), 3)
    stage = stage_of(map=random_map(tmp_path, *shape), bands=[100], block=block, storage=storage)
    plan = plan_of(stage, width=9, height=3, pixels_per_clock=2, tables=tables)
    model, layout = PipelineModel(plan), plan.stages[0].params.layout
    words = model.blocks["compensate"].words
    new = np.random.default_rng(2).integers(0, 256, shape)

    def keep_video_running(rig):
        while rig.waiting < 200:
            rig.send(flat(plan, 50))
            sent.append(1)

    sent = []
    with rig_of(plan, stalls=0.1) as rig:
        assert_matches(rig, model, random_frames(plan, 2))
        (before,) = through_rig(rig, [flat(plan, 50)])
        for index in np.ndindex(shape):
            keep_video_running(rig)
            assert rig.read("compensate.map", layout.address(*index)) == words[index]
            keep_video_running(rig)
            rig.write("compensate.map", new[index], layout.address(*index))
        during = through_rig(rig, [], len(sent))
        words[:] = new
        (after,) = model.push(flat(plan, 50))
        assert ((during == before) | (during == after)).all()
        assert (during[-1] == after).all()

        # Numbers between the map's words reach nothing.
        for hole in (layout.address(0, 0, 0, 3), layout.address(1, 0, shape[2], 0)):
            rig.write("compensate.map", 77, hole)
            assert rig.read("compensate.map", hole) == 0
        np.testing.assert_array_equal(read_back(rig), new)
        for rig.gaps, rig.stalls in [(0, 0), (0.5, 0.1), (0.1, 0.8)]:
            assert_matches(rig, model, random_frames(plan, 3))
        for bypass in (1, 0):
            set_both(rig, model, "compensate.bypass", bypass)
            assert_matches(rig, model, random_frames(plan, 2))

        rig.reset()
        kept = through_rig(rig, [flat(plan, 50)])[0]
        assert (kept == (after if storage == "chip" else 50)).all()


@pytest.mark.parametrize("storage", ["chip", "memory", "stream"])
def test_a_beat_a_clock_within_a_frame(storage):
    plan = plan_of(stage_of(storage=storage), width=300, height=4, bus="none")
    with rig_of(plan) as rig:
        rig.send(flat(plan, 9))
        while not rig.rows_recorded:
            rig.run(1)
        rig.run(1199)
        assert rig.rows_recorded == 1200


@pytest.mark.parametrize(
    ("keys", "bus"),
    [({"storage": "memory"}, "axi-lite"), ({"storage": "stream", "block": [3, 2]}, "none")],
)
@pytest.mark.slow
def test_sim_brings_the_map_itself(tmp_path, keys, bus):
    width, height = keys.get("block", [1, 1])
    path = random_map(tmp_path, 3, 20 // height, 90 // width, 3)
    stage = stage_of(map=path, bands=[80, 160], word_bits=7, **keys)
    tables = {"memory": {"kind": "sdram", "clock_mhz": 50}}
    plan = plan_of(stage, width=90, height=20, pixels_per_clock=4, bus=bus, tables=tables)
    frames = np.array(random_frames(plan, 3))
    np.save(tmp_path / "clip.npy", frames)
    simulate(plan, tmp_path / "clip.npy", tmp_path / "out", save=["npy"], optimise=False)
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert (result["frames"], result["mismatches"]) == (3, 0)
    assert (np.load(tmp_path / "out" / "frames.npy") > frames).mean() > 0.7


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [
        {"kind": "pattern", "pattern": "flat", "gray": 36},
        {"kind": "parallel", "modeline": modeline(8, 4, lines=40), "no_signal": "card"},
    ],
    ids=lambda source: source["kind"],
)
def test_sim_brings_the_map_before_an_inputs_own_pictures(tmp_path, source):
    np.save(tmp_path / "map.npy", np.full((4, 8, 3), 5.0))
    stage = {"kind": "compensate", "map": str(tmp_path / "map.npy"), "storage": "memory"}
    plan = plan_of(stage, tables={"input": source})
    np.save(tmp_path / "clip.npy", np.full((3, 4, 8, 3), 36, np.uint8))
    result = simulate(plan, tmp_path / "clip.npy", tmp_path / "out", save=["npy"], optimise=False)
    assert (result["frames"], result["mismatches"]) == (3, 0)
    assert np.unique(np.load(tmp_path / "out" / "frames.npy")).tolist() == [36 + 5]
    assert "input_start" not in verilog_of(plan)


def send_groups(rig, groups):
    for data, first, last in groups:
        for name, level in (("data", data), ("user", first), ("last", last), ("valid", 1)):
            rig.poke(f"s_axis_map_t{name}", level)
        for _ in range(200):
            is_taken = rig.peek("s_axis_map_tready")
            rig.run(1)
            if is_taken:
                break
        assert is_taken
    rig.poke("s_axis_map_tvalid", 0)


def test_the_map_stream_waits_and_recovers():
    plan = plan_of(stage_of(storage="stream", int_bits=8), width=2, height=2)
    whole = [(0x030201, 1, 0), (0x060504, 0, 1), (0x090807, 0, 0), (0x0C0B0A, 0, 1)]
    added = np.arange(1, 13).reshape(2, 2, 3)
    with rig_of(plan, benches=False) as rig:
        rig.send(flat(plan, 100))
        rig.run(300)
        assert not rig.rows_recorded
        send_groups(rig, whole)
        assert (through_rig(rig, [], 1) == 100 + added).all()
        assert rig.read("compensate.map_broken") == 0

        send_groups(rig, [*whole[:2], *whole, whole[2], *whole])
        short, *later = through_rig(rig, [flat(plan, 100)] * 3)
        assert (short == 100 + added * [[[1]], [[0]]]).all()
        assert (np.array(later) == 100 + added).all()
        assert rig.read("compensate.map_broken") == 1

        rig.write("compensate.bypass", 1)
        assert (through_rig(rig, [flat(plan, 100)]) == 100).all()


def test_a_large_map_leaves_the_chip(tmp_path):
    path = map_file(tmp_path, np.zeros((480, 640), np.uint8))
    for bus, storage in (("axi-lite", "memory"), ("none", "stream")):
        plan = plan_of(stage_of(map=path), width=640, height=480, bus=bus)
        assert plan.stages[0].params.storage == storage
        assert plan.warnings
