"""The files that `gen` writes, each checked by the tool that is meant to read it."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from systemrdl import RDLCompiler

from support import assert_matches, needs_icarus, plan_of, random_frames, rig_of
from support.designs import preset_plan
from tconkit.design.load import load_plan
from tconkit.design.presets import preset_summaries
from tconkit.gen.bundle import generate
from tconkit.gen.verilog import verilog_of
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.engines.compiler import compiler, run_verilator

STAGES = ({"kind": "gamma"}, {"kind": "frc"})


@pytest.fixture(scope="module", params=preset_summaries())
def bundle(request, tmp_path_factory):
    plan = preset_plan(request.param)
    folder = tmp_path_factory.mktemp("bundle")
    generate(plan, folder)
    layout = json.loads((folder / f"{plan.name}_regs.json").read_text())
    return plan.name, folder, layout["registers"] + layout["memories"]


@pytest.mark.slow_but("lcd")
def test_every_preset_passes_its_readers(bundle):
    name, folder, entries = bundle
    run_verilator(["--lint-only", "-Wall", "--language", "1364-2005", f"{name}.v"], folder)

    rdl = RDLCompiler()
    rdl.compile_file(folder / f"{name}.rdl")
    nodes = {node.inst_name: node for node in rdl.elaborate().top.children()}
    sheet = (folder / f"{name}.md").read_text("utf-8")
    checks = []
    for entry in entries:
        flat = entry["name"].replace(".", "_")
        assert nodes.pop(flat).raw_absolute_address == entry["address"]
        assert f"| 0x{entry['address']:04X} | `{entry['name']}` |" in sheet
        index = {"table": "(0, 0)", "window": "(0)"}.get(entry.get("kind"), "")
        checks.append(f'_Static_assert({name}_{flat}{index} == {entry["address"]}, "");')
    assert not nodes

    program = re.sub(r"(?<=assert\()\w+", lambda word: word[0].upper(), "\n".join(checks))
    (folder / "check.c").write_text(f'#include "{name}_regs.h"\n{program}\n')
    options = ["-x", "c", "-std=c11", "-Wall", "-Werror", "-pedantic", "-fsyntax-only"]
    # The rest of `CXX` may be for the linker, which clang warns of here.
    subprocess.run([compiler()[0], *options, "check.c"], cwd=folder, check=True)


def set_up_with_fusesoc(folder, target, core):
    command = [sys.executable, "-m", "fusesoc.main", "--cores-root", "ip", "run", "--setup"]
    homes = dict.fromkeys(("XDG_CACHE_HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(folder))
    subprocess.run(
        [*command, "--target", target, core], cwd=folder, env=os.environ | homes, check=True
    )


def test_fusesoc_sets_the_core_up(tmp_path):
    generate(plan_of(*STAGES, name="tv"), tmp_path / "ip")
    set_up_with_fusesoc(tmp_path, "lint", "tconkit:generated:tv")
    edam = yaml.safe_load(next(tmp_path.rglob("*.eda.yml")).read_text())
    assert edam["toplevel"] == "tv"
    assert [file["name"].rpartition("/")[2] for file in edam["files"]] == ["tv.v"]


USERS_CORE = """CAPI=2:
name: ::chip:1
filesets: {rtl: {depend: ["tconkit:generated:tv"]}}
targets:
  vivado: {filesets: [rtl], toplevel: chip, default_tool: vivado, tools: {vivado: {part: xc7a35t}}}
  flow:
    {filesets: [rtl], toplevel: chip, flow: vivado, flow_options: {part: xc7a35t},
     flags: {tool_vivado: true}}
  quartus:
    {filesets: [rtl], toplevel: chip, default_tool: quartus,
     tools: {quartus: {family: Cyclone V, device: 5CSEMA5F31C6}}}
"""


@pytest.mark.slow
@pytest.mark.parametrize("target", ["vivado", "flow", "quartus"])
def test_a_core_that_depends_on_it_gets_its_tools_constraints(target, tmp_path):
    generate(plan_of(name="tv", bus="none"), tmp_path / "ip")
    (tmp_path / "ip" / "chip.core").write_text(USERS_CORE)
    set_up_with_fusesoc(tmp_path, target, "::chip")
    (project,) = tmp_path.glob("build/*/*/chip_1.tcl")
    read = re.findall(
        r"^(?:set_global_assignment -name )?(\w+) .*/(tv[\w.]+)", project.read_text(), re.M
    )
    if target == "quartus":
        assert read == [("VERILOG_FILE", "tv.v"), ("SDC_FILE", "tv.sdc")]
    else:
        assert read == [("read_verilog", "tv.v"), ("source", "tv_vivado.tcl")]
        (script,) = project.parent.rglob("tv_vivado.tcl")
        assert "read_xdc -ref tv " in script.read_text() and script.with_name("tv.xdc").exists()


def test_tables_can_stand_in_files_that_the_verilog_reads(tconkit, tmp_path):
    design = 'format = 1\nname = "dut"\nvideo = { width = 8, height = 4, bits = 3 }\n'
    design += 'control = { bus = "none" }\nstage = [{ kind = "gamma", exponent = 2, out_bits = 6 }]'
    (tmp_path / "dut.toml").write_text(design)
    assert tconkit("gen", "dut.toml", "-o", ".", "--readmemh")[0] == 0
    text, tables = (tmp_path / "dut.v").read_text(), sorted(tmp_path.glob("*.hex"))
    assert sorted(re.findall(r'\$readmemh\("(.*)"', text)) == [table.name for table in tables]
    # 63 × (n / 7)², rounded, for each of three channels.
    assert [table.read_text() for table in tables] == ["00\n01\n05\n0c\n15\n20\n2e\n3f\n"] * 3
    assert not re.search(r"_from\d+ = \d+'h[1-9a-f]", text)
    listed = yaml.safe_load((tmp_path / "dut.core").read_text())["filesets"]["rtl"]["files"]
    assert [next(iter(entry)) for entry in listed[1:]] == [table.name for table in tables]

    plan = load_plan(tmp_path / "dut.toml")
    with rig_of(plan, verilog=text) as rig:
        assert_matches(rig, PipelineModel(plan), random_frames(plan, 2))


@pytest.mark.slow
def test_verilog_is_the_same_on_every_run_and_names_no_path(tmp_path):
    design = 'format = 1\nname = "tv"\n[video]\nwidth = 9\nheight = 9\n[[stage]]\nkind = "stretch"'
    texts = []
    for run in ("1", "2"):
        (tmp_path / run).mkdir()
        (tmp_path / run / "tv.toml").write_text(design)
        fresh = {"PYTHONHASHSEED": run, "TCONKIT_CACHE": str(tmp_path / run / "cache")}
        command = [sys.executable, "-m", "tconkit.cli", "gen", "tv.toml", "-o", "out"]
        subprocess.run(command, cwd=tmp_path / run, env=os.environ | fresh, check=True)
        texts.append({file.name: file.read_bytes() for file in (tmp_path / run / "out").iterdir()})
    assert texts[0] == texts[1]
    endings = (".v", "_regs.h", "_regs.json", ".rdl", ".md", ".core", ".xdc", "_vivado.tcl", ".sdc")
    endings += ("_driver.c", "_driver.h")
    assert set(texts[0]) == {"test_tv.py", "tv.design.toml", *(f"tv{ending}" for ending in endings)}
    assert not re.search(rb"\.py\b|src =", texts[0]["tv.v"])


@needs_icarus
def test_two_designs_link_together(tmp_path):
    for name in ("left", "right"):
        text = verilog_of(plan_of(*STAGES, name=name))
        modules = re.findall(r"^module (\S+?)\(", text, flags=re.MULTILINE)
        assert len(modules) == text.count("endmodule") > 5
        assert all(re.fullmatch(rf"{name}(__\w+)?", module) for module in modules)
        (tmp_path / f"{name}.v").write_text(text)
    subprocess.run(["iverilog", "-g2005", "left.v", "right.v"], cwd=tmp_path, check=True)


def ports_of(plan):
    top = re.search(rf"^module {plan.name}\(.*?^endmodule", verilog_of(plan), re.S | re.M)[0]
    found = re.findall(r"^  (in|out)put (?:\[(\d+):0\] )?(\w+);", top, re.M)
    return {name: (direction, int(high or 0) + 1) for direction, high, name in found}


def test_with_no_bus_there_are_only_the_video_ports():
    assert ports_of(plan_of(*STAGES, bus="none", bits=10, pixels_per_clock=2)) == {
        "aclk": ("in", 1),
        "aresetn": ("in", 1),
        "s_axis_video_tdata": ("in", 64),
        "s_axis_video_tvalid": ("in", 1),
        "s_axis_video_tready": ("out", 1),
        "s_axis_video_tuser": ("in", 1),
        "s_axis_video_tlast": ("in", 1),
        "m_axis_video_tdata": ("out", 48),
        "m_axis_video_tvalid": ("out", 1),
        "m_axis_video_tready": ("in", 1),
        "m_axis_video_tuser": ("out", 1),
        "m_axis_video_tlast": ("out", 1),
    }


@pytest.mark.parametrize(
    ("packing", "bits", "word"),
    [
        ("amd", 8, 0x04_06_05_01_03_02),
        ("amd", 10, 4 << 50 | 6 << 40 | 5 << 30 | 1 << 20 | 3 << 10 | 2),
        ("intel", 8, 0x04_05_06_01_02_03),
        ("intel", 10, (4 << 20 | 5 << 10 | 6) << 32 | 1 << 20 | 2 << 10 | 3),
        ("intel", 4, 0x0456_0123),
    ],
)
def test_packing_at_the_pins(packing, bits, word):
    ends = {end: {"kind": "stream", "packing": packing} for end in ("input", "output")}
    plan = plan_of(width=2, height=1, bits=bits, pixels_per_clock=2, bus="none", tables=ends)
    pixels = np.array([[[1, 2, 3], [4, 5, 6]]], np.uint16)
    with rig_of(plan, "pysim", stalls=1) as rig:
        rig.send(pixels)
        rig.run(40)
        assert (rig.peek("m_axis_video_tvalid"), rig.peek("m_axis_video_tdata")) == (1, word)
        rig.stalls = 0
        rig.run_until(shown=1)
        assert (rig.shown[0].frame == pixels).all()


def test_addresses_stay_where_they_are():
    """Programs rely on these. A change here breaks them."""
    plan = plan_of(*STAGES, {"kind": "gamma"})
    assert {entry.name: entry.address for entry in plan.registers} == {
        "control.id": 0x00,
        "control.hold": 0x04,
        "control.pending": 0x08,
        "control.frames": 0x0C,
        "control.short_line": 0x10,
        "control.long_line": 0x14,
        "control.short_frame": 0x18,
        "control.long_frame": 0x1C,
        "control.missing_start": 0x20,
        "gamma.bypass": 0x400,
        "frc.bypass": 0x800,
        "frc.pattern": 0x804,
        "gamma2.bypass": 0xC00,
        "gamma.table": 0x8000,
        "gamma2.table": 0x9000,
    }
