"""`[power]` at a board's package pins."""

import numpy as np
import pytest

from support import plan_of
from support.boards import connection_to, fitting_of, preset, shown_pattern, simulation_of
from tconkit.boards.bitstream.verification import verify_netlist
from tconkit.boards.fitting.top import Fitting
from tconkit.boards.virtual.simulation import BoardSimulation
from tconkit.design.errors import InputError

POWER = {
    "clock_mhz": 25, "off_ms": 0.3, "supply_to_reset_ms": 0.1, "supply_to_video_ms": 0.2,
    "video_to_backlight_ms": 0.1, "backlight_to_video_ms": 0.1, "video_to_supply_ms": 0.1,
}  # fmt: skip
SETUP = {"setup": ["11", "delay 0.1", "3A 66"], "shutdown": ["10"], "reset_to_setup_ms": 0.1}


def small(output, **keys):
    timing = {"kind": output, "modeline": "25 16 18 20 40 8 10 12 20"}
    frc = {"kind": "frc", "out_bits": 5}
    return plan_of(frc, width=16, height=8, tables={"output": timing, "power": POWER | keys})


def test_the_preset_has_all_its_pins_on_a_ulx3s():
    fitting = fitting_of(preset("round-480"), "ulx3s-25f")
    assert fitting.warnings == []
    assert [wire.name for wire in fitting.wiring.open] == ["panel_on", "panel_video"]


def test_the_set_up_needs_pins_and_the_supply_should_have_one():
    with pytest.raises(InputError, match="panel_cs_n has no pin"):
        fitting_of(small("rgb", **SETUP, spi="3-wire"), "icebreaker")
    assert "panel_supply has no pin" in fitting_of(small("rgb"), "icebreaker").warnings[-1]


def test_pairs_that_cannot_be_let_go_are_refused():
    with pytest.raises(InputError, match=r"is a pair, which the .* cannot switch off"):
        fitting_of(small("dvi"), "tang-nano-9k")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("output", "board", "keys"),
    [
        ("rgb", "icebreaker", {}),
        ("dvi", "ulx3s-25f", {**SETUP, "spi": "4-wire"}),
        ("lvds", "ulx3s-25f", {}),
        ("rgb", "tang-nano-9k", {}),
    ],
    ids=["rgb", "dvi", "lvds", "gowin"],
)
def test_the_host_switches_it_off_and_on(output, board, keys):
    plan = small(output, **keys)
    expected = shown_pattern(plan, 3)
    with simulation_of(plan, board) as simulation:
        np.testing.assert_array_equal(simulation.frames(3), expected)
        host = connection_to(simulation, plan)
        for level in (1, 0, 1):
            host.set("power.on", level)
            simulation.run(50_000)
            simulation.shown.clear()
            simulation.run(5000)
            assert simulation.peek("panel_supply") == simulation.peek("panel_backlight") == level
            assert bool(simulation.shown) == level


@pytest.mark.slow
def test_inverted_pins_too_are_low_until_the_panel_is_on(fit):
    plan = small("rgb")
    pins = 'pins = { rgb_clk = "!gpio_0:14+", rgb_de = "!gpio_0:14-" }'
    with BoardSimulation(fit(plan, f'extends = "ulx3s-25f"\n{pins}'), optimise=False) as board:
        np.testing.assert_array_equal(board.frames(2), shown_pattern(plan, 2))


@pytest.mark.slow
def test_verifying_finds_a_clock_that_runs_into_a_panel_that_is_off(monkeypatch):
    fitting = fitting_of(small("rgb", **SETUP, spi="3-wire"), "ulx3s-25f")
    baud = fitting.board.baud
    assert verify_netlist(fitting, fitting.verilog(baud), optimise=False).failure is None
    monkeypatch.setattr("tconkit.boards.fitting.pads.panel_wires", lambda plan, wires: [])
    careless = Fitting(fitting.plan, "ulx3s-25f").verilog(baud)
    assert (
        "high while the supply was off" in verify_netlist(fitting, careless, optimise=False).failure
    )
