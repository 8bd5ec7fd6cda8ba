"""Names that are legal Verilog, but that a tool keeps for itself."""

import subprocess
from pathlib import Path

import pytest

from support import assert_matches, needs_icarus, plan_of, random_frames, rig_of
from tconkit.gen import generate
from tconkit.gen.verilog import verilog_of
from tconkit.model import PipelineModel
from tconkit.sim.cocotb import run
from tconkit.sim.engines.compiler import run_verilator


@pytest.mark.slow_but("bool")
@needs_icarus
@pytest.mark.parametrize("name", ["bool", "wone", "wreal", "randomize", "std"])
def test_the_tools_take_the_module_and_the_data_sheets_instance(name, tmp_path):
    generate(plan_of(name=name, bus="none"), tmp_path)
    instance = (tmp_path / f"{name}.md").read_text("utf-8").split("```verilog")[1].split("```")[0]
    (tmp_path / "chip.v").write_text(f"module chip;{instance}endmodule\n")
    for language in ("-g2005", "-g2012"):
        subprocess.run(["iverilog", language, "chip.v", f"{name}.v"], cwd=tmp_path, check=True)
    options = ["--no-std-package"] if name == "std" else []
    run_verilator(["--lint-only", "-Wall", *options, f"{name}.v"], tmp_path)


@pytest.mark.slow
@needs_icarus
@pytest.mark.parametrize(("name", "engine"), [("bool", "icarus"), ("std", "verilator")])
def test_the_design_is_simulated_and_its_bench_passes(name, engine, tmp_path):
    plan = plan_of(name=name, bus="none")
    with rig_of(plan, engine) as rig:
        assert_matches(rig, PipelineModel(plan), random_frames(plan, 1))
    generate(plan, tmp_path)
    files = tmp_path / f"test_{name}.py", [tmp_path / f"{name}.v"]
    run(*files, name, tmp_path / "run", simulator=engine)


TWO_STAGES = """stage = [
  { kind = "transflective", name = "a", vcom_transmissive = 1, vcom_reflective = 2 },
  { kind = "transflective", name = "a_vcom" },
]"""


@pytest.mark.parametrize(
    ("name", "blocks", "warning"),
    [
        ("wreal", "", "write \\wreal where you instantiate it"),
        ("std", "", "give it --no-std-package"),
        ("tv", TWO_STAGES, "are both TV_A_VCOM_REFLECTIVE in the C header"),
    ],
    ids=["escaped", "package", "registers"],
)
def test_check_warns_of_a_name_that_will_trouble_a_tool(name, blocks, warning, tconkit):
    video = "video = { width = 8, height = 4, bits = 4 }"
    Path("design.toml").write_text(f'format = 1\nname = "{name}"\n{video}\n{blocks}')
    status, _, warned = tconkit("check", "design.toml")
    assert status == 0 and warning in warned


def test_two_tables_may_have_one_name_once_it_is_flat():
    stage = {"kind": "gamma", "name": "output_dac", "exponent": 2.2}
    plan = plan_of(
        stage, bits=2, tables={"output": {"kind": "subframe", "dac_table": [0, 1, 2, 3]}}
    )
    assert any("are both DUT_OUTPUT_DAC_TABLE" in warning for warning in plan.warnings)
    assert "output_dac_table_1" in verilog_of(plan)
