"""`tconkit bench`, and a watch on the figures that `make bench` recorded."""

import json
import os
from pathlib import Path

import pytest

from tconkit.boards.bench import Benchmark, bench
from tconkit.boards.families.ice40.family import Ice40
from tconkit.design.load import design_from
from tconkit.design.plan import Plan
from tconkit.gen.synthesis.tools import run_tool

RECORDED = json.loads((Path(__file__).parents[2] / "benchmarks" / "recorded.json").read_text())
DESIGN = 'format = 1\nname = "x"\n[control]\nbus = "none"\n[video]\nwidth = 6000\nheight = 4\n'


@pytest.mark.parametrize("recorded", RECORDED, ids=lambda recorded: recorded["device"])
@pytest.mark.slow
def test_area_and_clock_rate_have_not_fallen_behind(recorded):
    result = bench(Plan(design_from(recorded["design"])), recorded["device"], seeds=[1])
    # Any change to the netlist moves the placement, and with it the rate, by up to a tenth.
    assert result.fmax_mhz >= 0.87 * recorded["seed_1_mhz"]
    assert 0 < result.luts <= 1.08 * recorded["luts"]
    assert 0 < result.flip_flops <= 1.08 * recorded["flip_flops"]
    assert result.ram_blocks <= recorded["ram_blocks"]


@pytest.mark.slow
def test_json_has_the_median_of_three_seeds(tconkit):
    Path("x.toml").write_text(DESIGN)
    status, printed, _ = tconkit("bench", "x.toml", "--device", "up5k", "--json")
    figures = json.loads(printed)
    assert (status, len(figures["seeds_mhz"])) == (0, 3)
    assert figures["fmax_mhz"] == sorted(figures["seeds_mhz"])[1]
    # The FIFO's 26 bits take two 16-bit blocks.
    assert (figures["ram_blocks"], figures["dsp_blocks"]) == (2, 0)


@pytest.mark.parametrize(
    ("options", "seeds"),
    [
        ([], [1, 2, 3]),
        (["--seeds", 2], [1, 2]),
        (["--first-seed", 11], [11, 12, 13]),
        (["--first-seed", 7, "--seeds", 1], [7]),
    ],
)
def test_the_seeds_count_up_from_the_first(tconkit, monkeypatch, options, seeds):
    def rates_are_the_seeds(plan, device, seeds, on_step):
        return Benchmark(device, 1.0, list(seeds), {}, 0, 0, 0, 0, [])

    monkeypatch.setattr("tconkit.boards.bench.bench", rates_are_the_seeds)
    Path("x.toml").write_text(DESIGN)
    status, printed, _ = tconkit("bench", "x.toml", "--device", "hx8k", "--json", *options)
    assert (status, json.loads(printed)["seeds_mhz"]) == (0, seeds)


@pytest.mark.slow
def test_a_design_that_does_not_fit_fails_the_check(tconkit):
    Path("x.toml").write_text(DESIGN + '[[stage]]\nkind = "pair"\nlayout = "rows"')
    status, _, message = tconkit("bench", "x.toml", "--device", "up5k")
    assert status == 1
    assert "does not fit up5k" in message


@pytest.mark.slow
def test_synthesis_that_fails_is_tried_again_with_split_nets(tconkit, monkeypatch):
    def fails_unless_split(tool, arguments, folder, native):
        is_plain = "splitnets" not in (folder / "synthesis.ys").read_text()
        return run_tool(tool, ["-p", "no_such_pass"] if is_plain else arguments, folder)

    monkeypatch.setattr("tconkit.gen.synthesis.tools.run_tool", fails_unless_split)
    Path("x.toml").write_text(DESIGN)
    status, printed, _ = tconkit("bench", "x.toml", "--device", "hx8k", "--seeds", 1, "--json")
    assert (status, json.loads(printed)["ram_blocks"]) == (0, 2)


def test_a_placer_that_is_stuck_is_given_up(tconkit, monkeypatch):
    def never_places(tool, arguments, folder, watch):
        log = folder / arguments[arguments.index("--log") + 1]
        log.write_text("Info: Running main analytical placer.\n")
        for _ in range(10_000):
            watch(os.getpid())
        pytest.fail("the placer was left to run")

    monkeypatch.setattr(Ice40, "placer_seconds", 0)
    monkeypatch.setattr("tconkit.boards.bench._synthesise", lambda *arguments: {})
    monkeypatch.setattr("tconkit.boards.bench.run_tool", never_places)
    Path("x.toml").write_text(DESIGN)
    status, _, message = tconkit("bench", "x.toml", "--device", "up5k")
    assert status == 1
    assert "does not fit up5k (the placer had not finished" in message
