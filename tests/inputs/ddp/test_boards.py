"""A board with the `ddp` input, from its RGMII pins to its panel."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support import plan_of
from support.boards import fitting_of, pins_of
from support.cocotb import run_cocotb_on
from support.network import INPUT, arp, arp_reply, as_bytes, ddp, listener, noise, send_with_library
from tconkit.boards import VirtualBoard, send
from tconkit.boards.bitstream.verification import verify_netlist
from tconkit.boards.virtual.network import Cable
from tconkit.design.errors import InputError
from tconkit.sim.engines.base import TEMPLATES, cell_models
from tconkit.sim.inputs.ddp.ethernet import Computer

BOARDS = ("colorlight-5a-75b", "colorlight-5a-75b-v8")


@cache
def wall():
    output = {"kind": "hub75", "scan": 8, "frc_bits": 0, "clock_divider": 2, "keep_picture": True}
    tables = {"input": INPUT, "output": output, "memory": {"kind": "sdram", "power_up_us": 1}}
    return plan_of(width=32, height=16, fps=500, bus="none", tables=tables)


@pytest.mark.parametrize(
    ("board", "pins"),
    [
        (BOARDS[0], ["M1", "N6", "N1 M5 N5 M6", "M2", "M3", "L1 L3 P2 L4", "P5"]),
        (BOARDS[1], ["J1", "J2", "K2 J3 K1 K3", "L1", "L2", "M2 M1 P1 R1", None]),
    ],
)
def test_the_first_port_is_where_chubby75_has_it(board, pins):
    fitting = fitting_of(wall(), board)
    placed = pins_of(fitting)
    names = ("clk", "rx_ctl", "rx_data", "tx_clk", "tx_ctl", "tx_data", "reset_n")
    assert [placed.get(f"rgmii_{name}") for name in names] == pins
    assert fitting.clocks.rates == {"sync": 100e6, "rgmii": 125e6}


@pytest.mark.slow
def test_with_cocotbext_eth_and_python_led_ddp(tmp_path):
    board = tmp_path / "board.toml"
    board.write_text(
        f'format = 1\nextends = "{BOARDS[1]}"\n[pinout.rgb]\n'
        'rgb_r = "C4 F1 B1 P5 T13 R15 G16 D16"\nrgb_g = "D4 F2 C2 R3 R12 T15 H14 E15"\n'
        'rgb_b = "E4 G2 C1 P2 R13 P13 G15 C16"\n'
        'rgb_de = "N4"\nrgb_hsync = "N5"\nrgb_vsync = "N3"\nrgb_clk = "M3"\n'
    )
    output = {"kind": "rgb", "modeline": "62.5 9 10 12 16 5 6 7 12 +hsync +vsync"}
    tables = {"input": INPUT, "output": output, "memory": {"kind": "bram", "clock_mhz": 62.5}}
    plan = plan_of({"kind": "store"}, width=9, height=5, fps=5000, bus="none", tables=tables)
    fitting = fitting_of(plan, board)
    design = fitting.verilog(1e6)
    ports = re.findall(r"^  (input|output) (\[\d+:0\] )?((?:rgb|rgmii)_\w+)_0__io;", design, re.M)
    ports = {name: f"{way} {bits}{name}" for way, bits, name in ports}
    bench = f"""
module bench ({", ".join(ports.values())});
  top fpga ({", ".join(f".{name}_0__io({name})" for name in ports)});
  wire #2 delayed_tx_clk = rgmii_tx_clk; // as the PHY does
endmodule
module EHXPLLL (
  input CLKI, CLKFB, RST, STDBY, output CLKOP, output reg CLKOS = 0, output reg LOCK = 0);
  parameter CLKI_DIV = 0, CLKFB_DIV = 0, FEEDBK_PATH = 0, CLKOP_ENABLE = 0, CLKOP_DIV = 0,
    CLKOP_CPHASE = 0, CLKOS_ENABLE = 0, CLKOS_DIV = 0, CLKOS_CPHASE = 0;
  always #8.001 CLKOS = ~CLKOS;
  initial #100 LOCK = 1;
endmodule
"""
    cells = cell_models(design, fitting.chip.family.folder / "cells.v", *TEMPLATES.glob("cell_*"))
    verilog = "\n".join([bench, design, *cells.values()])
    run_cocotb_on(verilog, "bench", Path(__file__).with_name("rgmii_cases.py"), tmp_path)


@pytest.mark.slow
def test_verify_goes_through_the_rgmii_pins_both_ways(monkeypatch):
    fitting = fitting_of(wall(), BOARDS[0])
    verilog = fitting.verilog(fitting.board.baud)
    # The longest ping that is not cut into fragments.
    monkeypatch.setattr("tconkit.boards.bitstream.network._PING", noise(1472, 0))
    verdict = verify_netlist(fitting, verilog, optimise=False)
    assert (verdict.failure, verdict.mismatches, verdict.frames >= 3) == (None, 0, True)
    monkeypatch.setattr(Computer, "arp", lambda self: (arp("192.0.2.51"), arp_reply()))
    assert "reply to ARP" in verify_netlist(fitting, verilog, optimise=False).failure


@pytest.mark.slow
def test_a_virtual_board_shows_what_the_library_and_send_send(tmp_path):
    first, second = noise(3 * 32 * 16, 0), noise(3 * 32 * 16, 1)
    with VirtualBoard(wall(), BOARDS[1], tmp_path, udp_port=0, optimise=False) as board:
        send_with_library(board.cable.port, (first, 0))
        picture = np.frombuffer(second, np.uint8).reshape(16, 32, 3)
        send(wall(), [picture], f"127.0.0.1:{board.cable.port}")
        seen = []

        def on_frame(count):
            seen.append(as_bytes(board.latest))
            if seen[-1] == second:
                board.stop()

        with ThreadPoolExecutor() as pool:
            serving = pool.submit(board.serve, on_frame=on_frame)
            try:
                serving.result(timeout=120)
            finally:
                board.stop()
    assert list(dict.fromkeys(seen)) == [first, second]
    with Image.open(tmp_path / "latest.png") as image:
        assert image.tobytes() == second


class Pins:
    """Stands in for a board that has started, and keeps what it is given."""

    cycles, clock, words_to_play = 1e9, 1e8, 0

    def __init__(self):
        self.bursts = []

    def replies(self):
        return []

    def drive(self, rows):
        if burst := as_bytes(rows[rows > 255]):
            self.bursts.append(burst)


def test_a_cable_keeps_the_newest_pictures_of_a_burst():
    cable, pins = Cable(wall().input.params, 0), Pins()
    with listener() as line:
        for n in range(12):
            for push in (False, True):
                line.sendto(ddp(push, bytes([n]), push=push), ("127.0.0.1", cable.port))
    for _ in range(1000):
        if cable.left_out < 3:
            time.sleep(0.01)
    cable.close()
    cable.feed(pins, 1000)
    assert [burst[8 + 52] for burst in pins.bursts] == [3, *(n // 2 for n in range(8, 24))]
    assert cable.left_out == 3


def test_a_port_that_is_taken_or_has_no_use_is_refused(tmp_path):
    with listener() as line, pytest.raises(InputError, match="choose another --udp-port"):
        VirtualBoard(wall(), BOARDS[0], tmp_path, udp_port=line.getsockname()[1])
    with pytest.raises(InputError, match='takes no packets; use kind = "ddp"'):
        VirtualBoard(plan_of(), BOARDS[0], tmp_path, udp_port=0)
