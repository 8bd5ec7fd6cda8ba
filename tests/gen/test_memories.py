"""The check that memory contents come through synthesis, on what Yosys really makes."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from amaranth.back import rtlil

from tconkit.gen.synthesis.memories import damaged_memories
from tconkit.gen.synthesis.netlist import Netlist
from tconkit.gen.synthesis.tools import synthesise
from tconkit.rtl.parts.ram import Ram
from tconkit.rtl.parts.target import Target


@cache
def synthesised(target, family, width, depth, constant_bits=0):
    """The RTLIL of a Ram of noise for `target`, and its netlist for `family`."""
    words = np.random.default_rng(0).integers(0, 1 << width, depth) | constant_bits
    source = rtlil.convert(Ram(width, depth, words), platform=Target(target), emit_src=False)
    with TemporaryDirectory() as name:
        (Path(name) / "top.il").write_text(source)
        script = f"read_rtlil top.il; synth_{family} -top top -json n.json"
        synthesise(script, Path(name))
        return source, Netlist.read(Path(name) / "n.json", "top")


def flipped(netlist, kind, key, bit):
    name, cell = next((name, cell) for name, cell in netlist.cells.items() if cell.kind == kind)
    row = cell.parameters[key]
    row = f"0x{int(row, 16) ^ 1 << bit:080X}" if isinstance(row, str) else row ^ 1 << bit
    changed = replace(cell, parameters=cell.parameters | {key: row})
    return replace(netlist, cells=netlist.cells | {name: changed})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ram", "kind", "key", "bits"),
    [
        (("ice40", "ice40", 10, 256), "SB_RAM40_4K", "INIT_7", 256),
        (("ecp5", "ecp5", 10, 256), "DP16KD", "INITVAL_03", 320),
        (("ecp5", "ecp5", 7, 24, 0b100), "TRELLIS_DPR16X4", "INITVAL", 64),
        (("gowin", "gowin", 10, 256), "SDPX9B", "INIT_RAM_03", 288),
        (("gowin", "gowin", 4, 4096), "SDPB", "INIT_RAM_3F", 256),
        (("gowin", "gowin", 8, 32), "RAM16SDP4", "INIT_2", 16),
        (("generic", "ecp5", 10, 1024), "DP16KD", "INITVAL_03", 320),
    ],
)
def test_whole_contents_pass_and_any_one_flipped_bit_does_not(ram, kind, key, bits):
    source, netlist = synthesised(*ram)
    assert damaged_memories(source, netlist) == []
    for bit in range(bits):
        assert len(damaged_memories(source, flipped(netlist, kind, key, bit))) == 1


@pytest.mark.slow
def test_a_block_that_synthesis_renamed_is_still_checked():
    source, netlist = synthesised("ice40", "ice40", 10, 256)
    renamed = replace(netlist, cells={f"x_{name}": cell for name, cell in netlist.cells.items()})
    assert damaged_memories(source, renamed) == []
    assert damaged_memories(source, flipped(renamed, "SB_RAM40_4K", "INIT_0", 0))


def test_the_bits_that_yosys_0_71_loses_from_an_inferred_block_are_missed():
    source, netlist = synthesised("generic", "ice40", 10, 256)
    if netlist.creator != "Yosys 0.71":
        pytest.skip("only that version is known to lose bits")
    (fault,) = damaged_memories(source, netlist)
    assert fault.startswith("words has lost")
