"""No adder takes its carry-in from logic, which nextpnr 0.11 builds wrongly on a Gowin chip."""

import json

import pytest
from amaranth.back import rtlil
from amaranth.hdl import Module, Signal

from support import plan_of
from support.designs import preset_plan
from tconkit.gen.synthesis.tools import run_tool
from tconkit.rtl.parts.target import Target
from tconkit.rtl.top import Top

# The presets with the most arithmetic.
PRESETS = ("lcd-120hz", "led-wall", "local-dimming", "monitor", "nano-rgb", "transflective")


def carries_from_logic(design, folder, **options):
    """Where each such adder is written."""
    text = rtlil.convert(design, name="dut", platform=Target("gowin"), **options)
    (folder / "dut.il").write_text(text)
    script = (
        "read_rtlil dut.il; synth_gowin -top dut -nodsp -run :map_ram; maccmap; opt_expr; "
        "json -o adders.json dut/t:$alu"
    )
    done = run_tool("yosys", ["-q", "-p", script], folder)
    assert done.returncode == 0, done.stdout
    adders = json.loads((folder / "adders.json").read_text())["modules"]["dut"]["cells"].values()
    fed = [adder for adder in adders if isinstance(adder["connections"]["CI"][0], int)]
    return [adder["attributes"].get("src") for adder in fed]


def test_the_search_finds_a_sum_of_two_words_and_a_bit(tmp_path):
    m, (a, b, total), bit = Module(), (Signal(8) for _ in range(3)), Signal()
    m.d.comb += total.eq(a + b + bit)
    assert len(carries_from_logic(m, tmp_path, ports=[a, b, bit, total])) == 1


@pytest.mark.slow
def test_grids_of_two_have_none(tmp_path):
    """A count of one bit would do as a carry."""
    zones = {"kind": "backlight", "zones": [2, 2]}
    compensate = {"kind": "compensate", "block": [8, 7], "sense": "blank"}
    output = {"kind": "drivers", "modeline": "9 16 200 210 400 14 100 110 200"}
    plan = plan_of(zones, compensate, width=16, height=14, tables={"output": output})
    assert carries_from_logic(Top(plan), tmp_path) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", PRESETS)
def test_presets_have_none(name, tmp_path):
    assert carries_from_logic(Top(preset_plan(name)), tmp_path) == []
