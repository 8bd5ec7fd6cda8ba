"""`calibrate overdrive`, and the stage in the report."""

import re
from pathlib import Path

import numpy as np
import pytest

from support import plan_of, random_frames
from support.liquid_crystal import write_times
from tconkit.design.load import load_plan
from tconkit.sim.report import Report


@pytest.mark.slow
def test_a_calibrated_table_is_the_one_that_the_stage_solves(tconkit):
    times = write_times(Path("times.csv"), (0, 20, 40, 63), lambda a, b: 30 - b / 4)
    status, printed, warned = tconkit("calibrate", "overdrive", times, "--fps", 120, "-o", "od.csv")
    assert (status, warned) == (0, "")
    assert "14.2 to 30 ms, fitted within 0 %; a frame is 8.33 ms" in printed
    assert Path("od.plot.png").exists()
    head = 'format = 1\nname = "a"\n[video]\nwidth = 8\nheight = 4\nbits = 6\nfps = 120\n'
    Path("a.toml").write_text(head + printed.partition("beside it:")[2])
    solved = plan_of({"kind": "overdrive", "response": times}, name="a", bits=6, fps=120)
    assert load_plan("a.toml").control.params.identity == solved.control.params.identity


def test_an_incomplete_file_leaves_no_table(tconkit):
    Path("times.csv").write_text("from,to,ms\n0,128,40\n0,255,8\n128,255,6\n")
    status, printed, warned = tconkit("calibrate", "overdrive", "times.csv", "-o", "od.csv")
    assert (status, printed, warned.count("\n")) == (2, "", 1)
    assert "times.csv: it has no time from 128 to 0" in warned
    assert not Path("od.csv").exists()


@pytest.mark.parametrize("is_faster", [False, True])
def test_the_report_judges_the_table_on_the_panel(tmp_path, is_faster):
    fast = write_times(tmp_path / "fast.csv", (0, 128, 255), lambda a, b: 2)
    plan = plan_of({"kind": "overdrive"}, tables={"panel": {"response": fast} if is_faster else {}})
    report, (frame,) = Report(plan, {}), random_frames(plan, 1)
    report.add_input(frame)
    report.add_output(frame)
    part = report.parts({"engine": "model"})["block-overdrive"]
    overshoot, off, on = (
        float(number)
        for name in ("worst overshoot", "mean ΔE of the moving picture, off → on")
        for number in re.findall(r"[\d.]+", part.figures[name])
    )
    assert (overshoot > 100, on > off) == (is_faster, is_faster)
    assert ("fast.csv" if is_faster else "modelled") in part.notes[0]
    assert not np.array_equal(part.pictures[0].pixels, part.pictures[1].pixels)
