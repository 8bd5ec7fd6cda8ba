"""The Verilog does the same when it is read as SystemVerilog, as cocotb has Icarus read it."""

import json
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest
from cocotb_tools.runner import get_results, get_runner

from support import needs_icarus, plan_of, random_frames, through_model
from support.designs import preset_plan
from tconkit.design.plan import clock_port
from tconkit.design.presets import preset_summaries, preset_text
from tconkit.gen import generate
from tconkit.gen.verilog import verilog_of
from tconkit.sim.engines.base import cell_models

pytestmark = needs_icarus
CLOCKS = 200


def beats(frames, bits):
    """tdata, tuser and tlast, with G, B and R from the lowest bit."""
    return [
        [int(g) | int(b) << bits | int(r) << 2 * bits, x == y == 0, x == frame.shape[1] - 1]
        for frame in frames
        for y, x in np.ndindex(frame.shape[:2])
        for r, g, b in [frame[y, x]]
    ]


@pytest.mark.slow
def test_a_stock_cocotb_bench_passes_on_the_stages_of_the_lcd_preset(tmp_path, monkeypatch):
    plan = plan_of(*tomllib.loads(preset_text("lcd"))["stage"], name="lcd", format=2)
    generate(plan, tmp_path)
    frames = random_frames(plan, 2)
    given = {"sent": beats(frames, 8), "expected": beats(through_model(plan, frames), 6)}
    (tmp_path / "given.json").write_text(json.dumps(given | {"id": plan.control.params.identity}))
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # with it, the runner exits when a case fails

    runner = get_runner("icarus")
    where = {"hdl_toplevel": "lcd", "build_dir": tmp_path}
    runner.build(sources=[tmp_path / "lcd.v"], timescale=("1ns", "1ps"), **where)
    ran, failed = get_results(runner.test(test_module="stock_cases", **where))
    assert (ran, failed) == (1, 0)


def noise_bench(plan):
    """Resets the design, and then feeds it noise. Prints its outputs, and dumps all that is in it.

    The inputs start with initial values, which are no events in SystemVerilog.
    """
    clocks = [clock_port(domain) for domain in ("sync", *plan.clocks)]
    pins = [pin for pin in plan.ports() if pin.name not in (*clocks, "aresetn")]
    inputs, outputs = ([pin for pin in pins if pin.direction == way] for way in ("in", "out"))
    joined = [f".{pin.name}({'clock' if pin.name in clocks else pin.name})" for pin in plan.ports()]
    return f"""module bench;
        reg clock = 0, aresetn = 0;
        {" ".join(f"reg [{pin.bits - 1}:0] {pin.name} = {pin.idle};" for pin in inputs)}
        {" ".join(f"wire [{pin.bits - 1}:0] {pin.name};" for pin in outputs)}
        {plan.name} dut({", ".join(joined)});
        integer n;
        initial begin
            #1 $dumpvars(0, dut);
            #1 $dumpoff;
            for (n = 0; n < {CLOCKS}; n = n + 1) begin
                #1 clock = 1;
                #1 clock = 0;
                $display("pins %b", {{{", ".join(pin.name for pin in outputs)}}});
                aresetn = n >= 4;
                if (aresetn) begin {" ".join(f"{pin.name} = $random;" for pin in inputs)} end
            end
            #1 $dumpon;
        end
    endmodule"""


def assert_same_in_both_languages(plan, target, folder):
    design = verilog_of(plan, target)
    assert design.count("always @*") == design.count("if (time_zero)")
    sources = {"bench.v": noise_bench(plan), "design.v": design, **cell_models(design)}
    for name, text in sources.items():
        (folder / name).write_text(text)
    runs = []
    for language in ("-g2005", "-g2012"):
        subprocess.run(["iverilog", language, "-o", "run", *sources], cwd=folder, check=True)
        printed = subprocess.check_output(["vvp", "-n", "run"], cwd=folder, text=True)
        values = (folder / "dump.vcd").read_text().partition("$enddefinitions")[2]
        runs.append(([line for line in printed.splitlines() if line[:4] == "pins"], values))
    (pins, inside), (pins_2012, inside_2012) = runs
    assert len(pins) == CLOCKS and pins == pins_2012
    assert "$dumpon" in inside and inside.splitlines() == inside_2012.splitlines()


@pytest.mark.slow
@pytest.mark.parametrize("preset", preset_summaries())
def test_a_preset_has_the_same_pins_and_signals_in_both_languages(preset, tmp_path):
    assert_same_in_both_languages(preset_plan(preset), "generic", tmp_path)


def test_so_has_a_design_whose_logic_waits_on_no_input_that_changes(tmp_path):
    """Read as SystemVerilog, this one once hung, with its analog codes undefined."""
    stage = {"kind": "transflective", "frames": 3, "debounce_cycles": 2}
    for mode, code in (("transmissive", 500), ("reflective", 400)):
        stage[f"vcom_{mode}"] = [code, code + 10, code + 20]
        stage[f"vcom_inverted_{mode}"] = [code - 300, code - 290, code - 280]
        stage[f"references_{mode}"] = [[1, 2], [3, 4], [5, code // 100]]
    output = {"kind": "drivers", "inversion": "row", "modeline": "0.0192 8 14 20 32 4 6 8 10"}
    plan = plan_of(stage, bits=6, bus="none", tables={"output": output})
    assert_same_in_both_languages(plan, "generic", tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["ice40", "ecp5", "gowin"])
def test_so_has_a_design_on_the_models_of_ram_cells(target, tmp_path):
    plan = plan_of({"kind": "gamma", "exponent": 2.2}, bus="none")
    assert cell_models(verilog_of(plan, target))
    assert_same_in_both_languages(plan, target, tmp_path)
