"""Real bitstreams from the open tools, and the synthesised netlist against the model."""

import json
import re
import shlex
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from support import through_model
from support.boards import (
    connection_to,
    fitting_of,
    pattern_frames,
    plan_from,
    preset,
    settled,
    simulation_of,
)
from support.icestorm import needs_icestorm, unpacked
from support.own import module_text
from support.scripts import put_first_on_path, write_script
from tconkit.boards.bitstream import building
from tconkit.boards.bitstream.placer import PlacerStuck, PlacerWatch
from tconkit.boards.bitstream.verification import verify_netlist
from tconkit.boards.families.ice40.family import Ice40
from tconkit.cli.main import run
from tconkit.design.errors import CheckError, InputError
from tconkit.design.presets import preset_text
from tconkit.gen.synthesis.tools import run_tool, synthesise, tool_command
from tconkit.gen.verilog import convert
from tconkit.rtl.parts.ram import Ram

DESIGN = """
format = 1
name = "tiny"
video = { width = 16, height = 8, bits = 5 }
stage = [{ kind = "gamma", exponent = 2.2, out_bits = 6 }, { kind = "frc", out_bits = 4 }]
output = { kind = "rgb", modeline = "25.175 16 18 20 24 8 10 12 20" }
"""
BARE = """
format = 1
name = "tiny"
video = {{ width = 16, height = 8, bits = 2 }}
control = {{ bus = "none" }}
output = {{ kind = "{}", modeline = "{} 16 18 20 24 8 10 12 20", buffer_pixels = {} }}
"""


def build(folder, text, board, *options):
    (folder / "design.toml").write_text(text)
    arguments = [str(folder / "design.toml"), "--board", board, "-o", str(folder / "out put")]
    return run(["build", *arguments, *options]), folder / "out put"


def record(out, name="result.json"):
    return json.loads((out / name).read_text())


def put_on_path(folder, monkeypatch, after_yosys=""):
    """YoWASP's tools under their native names."""
    for tool in ("yosys", "nextpnr-ice40", "icepack"):
        script = f'{shlex.quote(tool_command(tool))} "$@" || exit\n'
        write_script(folder / tool, script + after_yosys * (tool == "yosys"))
    put_first_on_path(monkeypatch, folder)


@pytest.mark.slow
@needs_icestorm
def test_an_ice40_bitstream_shows_the_model_and_one_wrong_ram_bit_does_not(tmp_path, monkeypatch):
    put_on_path(tmp_path, monkeypatch)
    status, out = build(tmp_path, DESIGN, "icebreaker", "--native")
    result = record(out)
    assert status == 0 and result["timing_met"] is True
    assert (result["verified"], result["mismatches"]) == (False, None)
    assert b"\x7e\xaa\x99\x7e" in (out / "tiny.bin").read_bytes()[:64]
    for name in ("main", "pixel"):
        assert result["clocks"][name]["required_mhz"] == 25.125
        assert result["clocks"][name]["reached_mhz"] > 25.125
    assert result["utilisation"]["logic_cells"]["available"] == 5280
    assert "set_io rgb_clk_0__io 38" in (out / "tiny.pcf").read_text()

    plan, chip = plan_from(DESIGN), unpacked(out / "tiny.bin")
    with simulation_of(plan, "icebreaker", netlist=chip, baud=1_000_000) as board:
        np.testing.assert_array_equal(board.frames(8), through_model(plan, pattern_frames(plan, 8)))
        connection_to(board, plan).load("gamma.table", np.full(32, 44))
        assert (settled(board) == 11).all()

    # Reset restores a table from its shadow, the RAM with six address bits. White is entry 31.
    cells = re.findall(r"SB_RAM40_4K #\(.*?\n\);", chip, flags=re.DOTALL)
    tables = (cell for cell in cells if ".INIT_1(256'h003f" in cell)
    shadow = next(cell for cell in tables if re.search(r"RADDR\(\{(1'b0, ){5}n", cell))
    damaged = chip.replace(shadow, shadow.replace(".INIT_1(256'h003f", ".INIT_1(256'h001f"))
    wrong = verify_netlist(fitting_of(plan, "icebreaker"), damaged, optimise=False).first_mismatch
    assert wrong["model"] == 15 and wrong["rtl"] in (7, 8)


@pytest.mark.slow
@needs_icestorm
def test_the_dvi_12bit_bitstream_itself_shows_the_models_first_frames(tmp_path):
    status, out = build(tmp_path, preset_text("dvi-12bit"), "icebreaker")
    assert status == 0
    fitting = fitting_of(preset("dvi-12bit"), "icebreaker")
    verdict = verify_netlist(fitting, unpacked(out / "dvi_12bit.bin"))
    assert (verdict.failure, verdict.mismatches) == (None, 0) and verdict.frames >= 3


FLIP_A_RAM_BIT = """
import json
design = json.load(open("top.json"))
for name, cell in design["modules"]["top"]["cells"].items():
    if cell["type"] == "SB_RAM40_4K" and "1" in cell["parameters"]["INIT_0"]:
        row = cell["parameters"]["INIT_0"]
        cell["parameters"]["INIT_0"] = row[:-8] + "1" + row[-7:]
        break
json.dump(design, open("top.json", "w"))
"""
SWAP_TWO_PINS = """
import json
design = json.load(open("top.json"))
top = design["modules"]["top"]
pins = top["ports"]["rgb_r_0__io"]["bits"]
pins[0], pins[3] = pins[3], pins[0]
json.dump(design, open("top.json", "w"))
"""
TABLED = BARE.format("rgb", 25, 32).replace("bits = 2", "bits = 8") + (
    'stage = [{ kind = "gamma", exponent = 2.2 }, { kind = "frc", out_bits = 4 }]'
)


def after_synthesis(folder, monkeypatch, program):
    (folder / "change.py").write_text(program)
    put_on_path(folder, monkeypatch, shlex.join([sys.executable, str(folder / "change.py")]))


@pytest.mark.slow
def test_every_build_fails_if_synthesis_changes_one_ram_bit(tmp_path, monkeypatch, capsys):
    after_synthesis(tmp_path, monkeypatch, FLIP_A_RAM_BIT)
    status, out = build(tmp_path, TABLED, "icebreaker", "--native")
    assert status == 1 and not list(out.glob("*.bin"))
    cause = r"Yosys [\d.]+ has damaged memory contents \(\S*gamma\S* differs in 1 bit\)"
    assert re.search(cause, capsys.readouterr().err) and re.search(cause, record(out)["error"])


@pytest.mark.slow
def test_a_netlist_that_differs_from_the_model_gives_no_bitstream(tmp_path, monkeypatch, capsys):
    after_synthesis(tmp_path, monkeypatch, SWAP_TWO_PINS)
    status, out = build(tmp_path, TABLED, "icebreaker", "--native", "--verify")
    result = record(out)
    assert (status, result["verified"], result["bitstream"]) == (1, False, None)
    assert result["mismatches"] > 0 and result["first_mismatch"]["channel"] == "r"
    assert "differs from the model" in capsys.readouterr().err and not list(out.glob("*.bin"))
    assert run(["flash", str(out)]) == 2


@pytest.mark.slow
def test_an_ecp5_bitstream_meets_the_serial_clock_of_720p_and_is_verified(tmp_path, capsys):
    status, out = build(tmp_path, BARE.format("dvi", 74.25, 32), "ulx3s-25f", "--verify")
    result = record(out)
    assert (result["verified"], result["verified_frames"], result["mismatches"]) == (True, 3, 0)
    assert status == 0 and result["timing_met"] is True and result["baud"] is None
    assert b"\xff\xff\xbd\xb3" in (out / "tiny.bit").read_bytes()[:128]
    pixel, serial = (result["clocks"][name] for name in ("pixel", "serial"))
    assert pixel["required_mhz"] == pytest.approx(74.25, rel=0.005)
    assert serial["reached_mhz"] >= serial["required_mhz"] == 5 * pixel["required_mhz"]
    printed, output = capsys.readouterr().out, result["blocks"]["output"]
    assert re.search(r"^block +LUTs +flip-flops +RAM +DSP$", printed, re.M)
    assert re.search(rf"^output +{output['luts']} +{output['flip_flops']} +0 +0$", printed, re.M)


@pytest.mark.slow
def test_open_pins_do_not_stop_a_build_from_being_verified(tmp_path):
    board = 'format = 1\nextends = "icebreaker"\npins = { rgb_hsync = "-", rgb_vsync = "-" }'
    (tmp_path / "board.toml").write_text(board)
    status, out = build(
        tmp_path, BARE.format("rgb", 25, 32), str(tmp_path / "board.toml"), "--verify"
    )
    assert (status, record(out)["verified"], record(out)["mismatches"]) == (0, True, 0)


@pytest.mark.slow
def test_a_missed_clock_fails_with_advice_and_leaves_an_earlier_build_whole(tmp_path, capsys):
    built = {"design": "tiny", "board": "icebreaker", "timing_met": True, "bitstream": "tiny.bin"}
    earlier = {"result.json": json.dumps(built), "tiny.bin": "earlier", "build.log": "log"}
    (tmp_path / "out put").mkdir()
    for name, text in earlier.items():
        (tmp_path / "out put" / name).write_text(text)
    status, out = build(tmp_path, BARE.format("rgb", 240, 32), "icebreaker")
    assert status == 1
    assert re.search(r"reaches [\d.]+ MHz of the 240.0 required.*slower", capsys.readouterr().err)
    assert {name: (out / name).read_text() for name in earlier} == earlier
    failed = record(out, "failed.json")
    assert failed["timing_met"] is False and failed["clocks"]["pixel"]["reached_mhz"] < 240


@pytest.mark.slow
def test_a_full_chip_fails_with_advice_and_no_bitstream(tmp_path, capsys):
    status, out = build(tmp_path, BARE.format("rgb", 25, 32768), "icebreaker")
    assert status == 1
    needed = re.search(r"needs (\d+) RAM blocks of 30: use fewer bits", capsys.readouterr().err)
    assert int(needed[1]) >= record(out)["blocks"]["output"]["ram_blocks"] >= 32768 * 6 // 4096
    assert record(out)["timing_met"] is False and not list(out.glob("*.bin"))
    assert run(["flash", str(out)]) == 2
    assert "that build failed" in capsys.readouterr().err


EMPTY = shlex.quote(json.dumps({"creator": "", "modules": {"top": {"ports": {}, "cells": {}}}}))


def stand_ins(folder, monkeypatch, tools=("nextpnr-ecp5", "ecppack"), **scripts):
    """Native tools that only run their `scripts`, and note in `calls` that they were run."""
    for tool in ("yosys", *tools):
        note = f"echo {tool} >> {shlex.quote(str(folder / 'calls'))}"
        write_script(folder / tool, f"{note}\n{scripts.get(tool.split('-')[0], '')}")
    put_first_on_path(monkeypatch, folder)
    return lambda: (folder / "calls").read_text().split()


def test_synthesis_that_crashes_is_tried_again_with_split_nets(tmp_path, monkeypatch, capsys):
    calls = stand_ins(
        tmp_path,
        monkeypatch,
        yosys=f'grep -q "synth_ecp5.*; splitnets; *synth_ecp5" "$5" && echo {EMPTY} > top.json',
        nextpnr="echo 'ERROR: incompatible IO voltages 3V3 and 1V35 on bank 7.'; exit 1",
    )
    # The OrangeCrab's platform has a fourth command, for a tool that is not installed.
    pins = {f"rgb_{name}": "-" for name in ("r", "g", "b", "de", "hsync", "vsync", "clk")}
    lines = ["format = 1", 'platform = "orangecrab_r0_2.OrangeCrabR0_2Platform"', "[pins]"]
    (tmp_path / "crab.toml").write_text(
        "\n".join(lines + [f'{k} = "{v}"' for k, v in pins.items()])
    )
    status, _ = build(tmp_path, BARE.format("rgb", 24, 32), str(tmp_path / "crab.toml"), "--native")
    assert (status, calls()) == (2, ["yosys", "yosys", "nextpnr-ecp5"])
    assert "the board file does not suit the LFE5U-25F" in capsys.readouterr().err


def test_synthesis_that_crashes_twice_is_reported_from_its_log(tmp_path, monkeypatch):
    calls = stand_ins(tmp_path, monkeypatch, yosys='echo "Executing ABC9" > "$3"; exit 134')
    with pytest.raises(CheckError, match="synthesis failed with status 134: Executing ABC9"):
        synthesise("synth_ecp5 -top top", tmp_path, native=True)
    assert calls() == ["yosys", "yosys"]


def tools_that_reach(mhz, folder, monkeypatch, failure=None):
    """Stand-ins for an iCE40 build whose clock of 24 MHz reaches `mhz`, and for its verdict."""
    report = {"fmax": {"clk": {"constraint": 24, "achieved": mhz}}, "critical_paths": []}
    stand_ins(
        folder,
        monkeypatch,
        ("nextpnr-ice40", "icepack"),
        yosys=f"echo {EMPTY} > top.json",
        nextpnr=f"echo {shlex.quote(json.dumps(report))} > report.json; exit {int(not mhz)}",
        icepack="echo bits > top.bin",
    )
    verdict = SimpleNamespace(failure=failure, frames=3, mismatches=0, first_mismatch=None)
    monkeypatch.setattr(building, "verify_netlist", lambda *arguments: verdict)


PLACING = "Info: Running main analytical placer, max placement attempts per cell = 766400."


def test_a_seed_that_the_placer_is_stuck_on_is_given_up_for_the_next(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Ice40, "placer_seconds", 0)
    calls = stand_ins(
        tmp_path,
        monkeypatch,
        ("nextpnr-ice40", "icepack"),
        yosys=f"echo {EMPTY} > top.json",
        nextpnr=f"echo '{PLACING}' > top.tim; while :; do :; done",
    )
    design = BARE.format("rgb", 25, 32)
    status, out = build(tmp_path, design, "icebreaker", "--native", "--seeds", "2")
    assert (status, calls()) == (1, ["yosys", "nextpnr-ice40", "nextpnr-ice40"])
    assert re.search("placer had not finished.*larger chip", capsys.readouterr().err)
    assert PLACING in (out / "build.log").read_text() and not list(out.glob("*.bin"))


@pytest.mark.parametrize(
    ("reached", "is_netlist_right", "clocks_met", "timing_met"),
    [
        (30, True, True, True),
        (30, False, True, False),
        (20, True, False, False),
        (0, True, False, False),
    ],
)
def test_clocks_met_tells_of_the_clocks_alone(
    tmp_path, monkeypatch, reached, is_netlist_right, clocks_met, timing_met
):
    # With 0, nextpnr fails before it has timed anything.
    tools_that_reach(reached, tmp_path, monkeypatch, None if is_netlist_right else "it differs")
    status, out = build(tmp_path, BARE.format("rgb", 24, 32), "icebreaker", "--native", "--verify")
    result = record(out)
    assert (result["clocks_met"], result["timing_met"]) == (clocks_met, timing_met)
    assert status == (not timing_met)


@pytest.mark.parametrize(("reached", "placements"), [(24, 1), (19, 4), (18, 1)])
def test_other_seeds_are_tried_unless_a_clock_misses_by_a_quarter(
    tmp_path, monkeypatch, capsys, reached, placements
):
    tools_that_reach(reached, tmp_path, monkeypatch)
    build(tmp_path, BARE.format("rgb", 24, 32), "icebreaker", "--native")
    said = capsys.readouterr().err
    assert said.count("placing and routing") == placements
    assert ("try more --seeds" in said) == (placements > 1)


@pytest.mark.parametrize("has_own_block", [False, True])
def test_a_verified_build_says_if_a_block_has_no_model(
    tmp_path, monkeypatch, capsys, has_own_block
):
    tools_that_reach(30, tmp_path, monkeypatch)
    (tmp_path / "mine.v").write_text(module_text())
    own = (
        'stage = [{ kind = "verilog", file = "mine.v", module = "mine" }, '
        if has_own_block
        else "stage = ["
    )
    design = BARE.format("rgb", 24, 32).replace("bits = 2", "bits = 8")
    design += own + '{ kind = "frc", out_bits = 4 }]'
    assert build(tmp_path, design, "icebreaker", "--native", "--verify")[0] == 0
    printed = capsys.readouterr().out
    assert "verified: " in printed
    assert ("your own blocks have no model" in printed) == has_own_block


def test_a_boards_warnings_come_before_the_wait_even_if_the_build_fails(
    tmp_path, monkeypatch, capsys
):
    stand_ins(tmp_path, monkeypatch, ("nextpnr-ice40", "icepack"), yosys="exit 1")
    design = BARE.format("rgb", 24, 32) + 'stage = [{ kind = "backlight", adaptive = false }]'
    assert build(tmp_path, design, "icebreaker", "--native")[0] == 1
    said = capsys.readouterr().err
    assert said.index("warning: backlight_pwm has no pin") < said.index("synthesising")


def test_only_the_placer_is_timed(tmp_path, monkeypatch):
    log = tmp_path / "top.tim"
    watch = PlacerWatch(log, 180)

    def look(seconds, said):
        monkeypatch.setattr("tconkit.boards.bitstream.placer._seconds_worked", lambda _: seconds)
        log.write_text(said)
        watch(0)

    watch(0)
    look(0, "Info: Packing constants..")
    look(1000, PLACING)
    look(1179, PLACING)
    with pytest.raises(PlacerStuck, match="180 s"):
        look(1181, PLACING)
    look(5000, f"{PLACING}\nInfo: HeAP Placer Time: 17.20s")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a process's processor time")
def test_a_placer_that_gets_no_processor_time_is_not_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr("tconkit.gen.synthesis.tools._WATCH_SECONDS", 0.02)
    stand_ins(tmp_path, monkeypatch, yosys=f"echo '{PLACING}' > top.tim; exec sleep 0.5")
    watch = PlacerWatch(tmp_path / "top.tim", 0.1)
    assert run_tool("yosys", [], tmp_path, native=True, watch=watch).returncode == 0


def synthesise_for_ice40(folder):
    command = " ".join(["synth_ice40 -top top", *Ice40().synthesis_options("iCE40HX8K")])
    steps = ["read_verilog top.v", *Ice40().synthesis_steps(command)]
    synthesise("\n".join([*steps, "write_json top.json"]), folder)


@pytest.mark.slow
def test_an_ice40_build_keeps_every_bit_of_a_rom_that_fills_a_block_in_part(tmp_path):
    words = np.random.default_rng(0).integers(0, 1 << 11, 200).tolist()
    (tmp_path / "rom.hex").write_text("".join(f"{word:x}\n" for word in words))
    (tmp_path / "top.v").write_text(
        "module top(input clk, input [7:0] address, output reg [10:0] word);\n"
        '  reg [10:0] rom [0:199];\n  initial $readmemh("rom.hex", rom);\n'
        "  always @(posedge clk) word <= rom[address];\nendmodule\n"
    )
    synthesise_for_ice40(tmp_path)
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
    (ram,) = [cell["parameters"] for cell in cells if cell["type"] == "SB_RAM40_4K"]
    ones = sum(bits.count("1") for name, bits in ram.items() if name.startswith("INIT_"))
    assert ones == sum(word.bit_count() for word in words)


@pytest.mark.slow
@pytest.mark.parametrize("read_domain", ["sync", "pixel"])
def test_an_ice40_build_spends_no_logic_on_ram_collisions(tmp_path, read_domain):
    (tmp_path / "top.v").write_text(convert(Ram(16, 256, read_domain=read_domain), "top", "ice40"))
    synthesise_for_ice40(tmp_path)
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"]
    kinds = [cell["type"] for cell in cells.values()]
    # The only flip-flops are those of the word that was read.
    assert (kinds.count("SB_RAM40_4K"), sum("DFF" in kind for kind in kinds)) == (1, 16)


@pytest.mark.slow
@pytest.mark.parametrize(("bits", "kind"), [(7, "SB_DFF"), (8, "SB_DFFESR")])
def test_an_ice40_build_keeps_the_enable_and_reset_that_fill_a_tile(tmp_path, bits, kind):
    (tmp_path / "top.v").write_text(
        f"module top(input clk, rst, step, output reg [{bits - 1}:0] count = 0);\n"
        "  always @(posedge clk) if (rst) count <= 0; else if (step) count <= count + 1;\n"
        "endmodule\n"
    )
    synthesise_for_ice40(tmp_path)
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
    assert [cell["type"] for cell in cells if "DFF" in cell["type"]] == [kind] * bits


def test_a_build_needs_a_seed(tmp_path):
    with pytest.raises(InputError, match="seeds: 0"):
        building.build(plan_from(DESIGN), "icebreaker", tmp_path, seeds=0)


def test_native_tools_that_are_missing_are_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    status, out = build(tmp_path, BARE.format("rgb", 25, 32), "icebreaker", "--native")
    assert status == 2 and not out.exists()
    assert "yosys is not on the PATH" in capsys.readouterr().err
