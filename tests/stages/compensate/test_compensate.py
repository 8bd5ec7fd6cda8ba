"""The compensate stage: worked values, what it refuses, and its netlist."""

import json
import re

import numpy as np
import pytest
from amaranth.hdl import Module, Signal, signed, unsigned
from amaranth.lib import wiring
from amaranth.sim import Simulator

from support import (
    assert_matches,
    flat,
    plan_of,
    random_frames,
    rig_of,
    set_both,
    through,
    through_model,
    through_rig,
)
from support.compensate import map_file, shown_for, stage_of
from tconkit.design.errors import InputError
from tconkit.gen.synthesis.tools import run_tool
from tconkit.gen.verilog import convert, verilog_of
from tconkit.model.pipeline import PipelineModel
from tconkit.rtl.stages.compensate.adder import SaturatingAdder

both = pytest.mark.parametrize("engine", ["model", "pysim"])


@both
@pytest.mark.parametrize(
    ("rounding", "int_bits", "stored"),
    [
        ("nearest", 7, 8.0),
        ("nearest", 6, 7.75),
        ("nearest", 5, 7.875),
        ("nearest", "auto", 7.875),
        ("down", 7, 7.5),
        ("down", 6, 7.75),
        ("down", 5, 7.75),
        ("down", "auto", 7.84375),
    ],
)
def test_how_7_87_is_stored(engine, tmp_path, rounding, int_bits, stored):
    keys = {"rounding": rounding, "int_bits": int_bits, "frac_bits": 5}
    assert shown_for(engine, tmp_path, [100], [7.87], **keys) == [100 + stored]


@pytest.mark.parametrize(
    ("value", "keys", "int_bits"),
    [
        (7.87, {}, 3),
        (7.99, {}, 4),
        (7.99, {"rounding": "down"}, 3),
        (0.9, {}, 0),
        (255, {}, 8),
        (7.87, {"signed": True}, 4),
        (-8, {"signed": True}, 4),
    ],
)
def test_auto_takes_the_fewest_integer_bits(tmp_path, value, keys, int_bits):
    plan = plan_of(stage_of(map=map_file(tmp_path, np.full((4, 8), value)), **keys))
    assert plan.registers["compensate.int_bits"].item.reset == int_bits


@both
def test_bands(engine, tmp_path):
    # With 4 + 4 bits, 8.38, 8.10 and 7.87 are stored as 8.375, 8.125 and 7.875.
    grays, values = [50, 130, 210, 79, 80, 159, 160], [8.38, 8.10, 7.87]
    shown = shown_for(engine, tmp_path, grays, values, bands=[80, 160], frac_bits=4)
    assert shown == [58.375, 138.125, 217.875, 87.375, 88.125, 167.125, 167.875]


@both
def test_step(engine, tmp_path):
    shown = shown_for(engine, tmp_path, [120, 25, 26, 126, 240], [0, 1, 2, 3, 4, 5], step=50)
    assert shown == [122, 25, 27, 129, 245]


@both
def test_anchors(engine, tmp_path):
    grays = [120, 30, 31, 155, 156]
    shown = shown_for(engine, tmp_path, grays, [1, 2, 3, 4], anchors=[10, 50, 80, 230])
    assert shown == [123, 31, 33, 158, 160]


@both
@pytest.mark.parametrize(
    ("value", "keys", "shown"),
    [
        (7.5, {}, [0, 9, 108, 255, 255]),
        (7.5, {"rounding": "down"}, [0, 8, 107, 255, 255]),
        (7.5, {"overflow": "extend", "keep_black": False}, [8, 9, 108, 258, 263]),
        (7.4, {"frac_bits": 2}, [0, 8.5, 107.5, 255.75, 255.75]),
        (255, {"overflow": "extend"}, [0, 256, 355, 505, 510]),
        (-2.5, {"signed": True, "frac_bits": 1}, [0, 0, 97.5, 247.5, 252.5]),
        (7.5, {"bypass": True, "frac_bits": 2, "overflow": "extend"}, [0, 1, 100, 250, 255]),
    ],
)
def test_ends_of_the_range(engine, tmp_path, value, keys, shown):
    assert shown_for(engine, tmp_path, [0, 1, 100, 250, 255], [value], **keys) == shown


@both
def test_frc_shows_the_fraction_bits(engine, tmp_path):
    stage = stage_of(map=map_file(tmp_path, np.full((4, 4), 7.75)), frac_bits=2)
    plan = plan_of(stage, {"kind": "frc", "out_bits": 8}, width=4, bus="none")
    assert (through(engine, plan, [flat(plan, 100)] * 4).mean(axis=0) == 107.75).all()


@both
@pytest.mark.parametrize(("lanes", "block_width"), [(1, 3), (2, 1), (4, 3), (4, 6), (8, 5), (2, 4)])
def test_each_pixel_gets_its_own_blocks_entry(engine, tmp_path, lanes, block_width):
    width, height = 43, 3
    y, x, channel = np.indices((height, width, 3))
    values = np.arange(2 * -(-width // block_width) * 3).reshape(2, -1, 3) % 199
    stage = stage_of(map=map_file(tmp_path, values), block=[block_width, 2])
    plan = plan_of(stage, width=width, height=height, pixels_per_clock=lanes, bus="none")
    shown = through(
        engine, plan, [flat(plan, 9)] * 2, **({} if engine == "model" else {"gaps": 0.3})
    )
    assert (shown == 9 + values[y // 2, x // block_width, channel]).all()


def test_the_split_moves_at_run_time(tmp_path):
    plan = plan_of(
        stage_of(map=map_file(tmp_path, np.full((4, 7), 7.875)), frac_bits=5),
        width=7,
        pixels_per_clock=2,
    )
    model = PipelineModel(plan)
    with rig_of(plan) as rig:
        for int_bits, added in [(3, 7.875), (4, 15.75), (2, 3.9375), (7, 126), (8, 252), (15, 252)]:
            set_both(rig, model, "compensate.int_bits", int_bits)
            assert (through_rig(rig, [flat(plan, 3)]) == (3 + added) * 32).all()
            assert (through_model(plan, [flat(plan, 3)], model) == (3 + added) * 32).all()
        assert rig.read("compensate.saturated") == 0
        assert not model.blocks["compensate"].flags
        set_both(rig, model, "compensate.keep_black", 0)
        assert_matches(rig, model, random_frames(plan, 2))
        assert rig.read("compensate.saturated") == 1
        assert model.blocks["compensate"].flags == {"saturated"}


def test_white_follows_the_fraction_bits_but_not_the_headroom():
    output = plan_of(stage_of(frac_bits=2, overflow="extend")).stages[0].params.output
    assert (output.bits, output.white) == (11, 1020)


def test_it_has_no_pins_unless_it_senses():
    assert plan_of(stage_of(), bus="none").stages[0].pins() == ()


@pytest.mark.parametrize(
    ("addend", "result_bits"), [(unsigned(4), 3), (signed(4), 3), (signed(3), 4), (unsigned(3), 4)]
)
def test_the_adder_never_wraps(addend, result_bits):
    adder = SaturatingAdder(3, addend, result_bits)
    lowest = -(1 << addend.width - 1) if addend.signed else 0

    async def bench(sim):
        for code, offset, carry in np.ndindex(8, 1 << addend.width, 2):
            for port, value in (
                (adder.code, code),
                (adder.addend, lowest + offset),
                (adder.carry, carry),
            ):
                sim.set(port, value)
            await sim.tick().repeat(2)
            exact = code + lowest + offset + carry
            held = min(max(exact, 0), (1 << result_bits) - 1)
            assert (sim.get(adder.result), sim.get(adder.clipped)) == (held, held != exact)

    simulator = Simulator(adder)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


class Gain(wiring.Component):
    code: wiring.In(8)
    gain: wiring.In(8)
    light: wiring.Out(16)

    def elaborate(self, platform):
        m = Module()
        product = Signal(16)
        m.d.sync += [product.eq(self.code * self.gain), self.light.eq(product)]
        return m


@pytest.mark.slow
def test_the_netlist_holds_no_multiplier(tmp_path):
    keys = {"block": [3, 2], "bands": [80, 160], "signed": True, "sense": "blank"}
    designs = {"gain": convert(Gain(), "gain")}
    # Format 2 interpolates, and senses by the exact rule.
    for format, storage in enumerate(("memory", "chip"), 1):
        plan = plan_of(
            stage_of(storage=storage, **keys),
            format=format,
            name=storage,
            bus="none",
            width=30,
            pixels_per_clock=2,
        )
        designs[storage] = verilog_of(plan)
    for name, verilog in designs.items():
        (tmp_path / f"{name}.v").write_text(verilog)
    script = "read_verilog gain.v chip.v memory.v; proc; flatten; write_json netlist.json"
    done = run_tool("yosys", ["-q", "-p", script], tmp_path)
    assert done.returncode == 0, done.stdout
    modules = json.loads((tmp_path / "netlist.json").read_bytes())["modules"]
    kinds = {name: {cell["type"] for cell in modules[name]["cells"].values()} for name in designs}
    costly = {"$mul", "$div", "$mod", "$pow", "$macc", "$divfloor", "$modfloor"}
    assert kinds["gain"] & costly == {"$mul"}
    for storage in ("chip", "memory"):
        assert "$add" in kinds[storage]
        assert not kinds[storage] & costly


def with_entry(value, shape=(4, 8, 3), index=(2, 5, 1)):
    values = np.zeros(shape)
    values[index] = value
    return values


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        (np.zeros((8, 4)), {}, "it is shaped (8, 4), but 8 × 4 pixels"),
        (np.zeros((4, 8)), {"block": [3, 3]}, "need (2, 3) or (2, 3, 3)"),
        (np.zeros((4, 8, 3)), {"step": 50}, "need (6, 4, 8, 3)"),
        (
            with_entry(8),
            {"int_bits": 3},
            "[2, 5, 1] (row 2, column 5, G) is 8, and a word of 3 + 5 bits holds 0 to 7.96875",
        ),
        (with_entry(7.99), {"int_bits": 3}, "entry [2, 5, 1]"),
        (with_entry(256), {}, "is 256, and a word of 8 + 0 bits holds 0 to 255"),
        (with_entry(1e308), {}, "is 1e+308"),
        (
            with_entry(-1, (4, 8), (3, 7)),
            {},
            "entry [3, 7] (row 3, column 7) is -1, which is negative",
        ),
        (with_entry(-9), {"signed": True, "int_bits": 4}, "holds -8 to 7.9375"),
        (
            with_entry(np.nan, (2, 4, 8, 3), (1, 0, 6, 2)),
            {"bands": [9]},
            "entry [1, 0, 6, 2] (row 0, column 6, B) is nan",
        ),
        (with_entry(np.inf), {}, "entry [2, 5, 1] (row 2, column 5, G) is inf"),
    ],
)
def test_a_bad_map_is_refused(tmp_path, values, keys, message):
    path = map_file(tmp_path, values)
    with pytest.raises(InputError, match=re.escape(message)) as error:
        plan_of(stage_of(map=path, **keys))
    assert f"(compensate): map: {path}: " in str(error.value)


@pytest.mark.parametrize(
    ("keys", "video", "message"),
    [
        ({"word_bits": 8}, {"bits": 6}, "word_bits: 8 is wider than its 6-bit input"),
        ({"int_bits": 9}, {}, "int_bits: 9 does not fit"),
        ({"int_bits": 0, "signed": True}, {}, "use 1 to 8"),
        ({"bands": [80], "step": 50}, {}, "it has bands and step"),
        ({"bands": [160, 80]}, {}, "bands: [160, 80] must be rising grays from 1 to 255"),
        ({"anchors": [10, 256]}, {}, "anchors: [10, 256] must be"),
        ({"step": 7}, {}, "use 8 to 255"),
        ({"frac_bits": 4, "overflow": "extend"}, {"bits": 12}, "would have 17 bits"),
        ({"step": 8}, {"width": 7680, "height": 4320}, "is too large"),
        ({"storage": "chip"}, {"width": 1920, "height": 1080}, "at most 16,777,216 go on chip"),
        ({"storage": "stream", "sense": "blank"}, {}, "cannot write to a map that arrives"),
        ({"storage": "memory", "map": "any.npy"}, {"bus": "none"}, "over the control bus"),
        ({"sense": "blank", "sense_white": [1, 2]}, {}, "one reading above 0, or three"),
        ({"sense": "blank", "sense_bits": 12}, {}, "sense_white: 15000 does not fit"),
        ({"sense": "blank", "bands": [80], "sense_grays": [80, 90]}, {}, "0 to 79, 80 to 255"),
    ],
)
def test_bad_keys_are_refused(keys, video, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan_of(stage_of(**keys), **video)


def test_an_8k_map_goes_to_memory():
    plan = plan_of(stage_of(), width=7680, height=4320, pixels_per_clock=8)
    assert plan.memory.params.size >= 7680 * 4320 * 3
    assert plan.registers.address_bits <= 32
