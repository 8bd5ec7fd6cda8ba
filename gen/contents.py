"""The ways in which the Verilog gives its memories their initial contents."""

import copy
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_INIT = re.compile(r"^  initial begin\n(?:    \S+ ?\[\d+\] = \d+'h[0-9a-f]+;\n)+  end\n", re.M)
_MODULE = re.compile(r"^module (\w+).*?^endmodule", re.M | re.S)
_PACKED_BITS = 2048


@contextmanager
def emitted_by_words() -> Iterator[None]:
    """While this holds, Amaranth writes the same RTLIL for a memory's contents, but far sooner.

    By itself it makes an object of each bit, which is most of the time for a frame in block RAM.
    """
    from amaranth.back.rtlil import ModuleEmitter

    by_bits = ModuleEmitter.emit_memory

    def by_words(emitter: Any, index: int, memory: Any) -> None:
        empty, width = copy.copy(memory), memory.width
        empty.init = ()
        by_bits(emitter, index, empty)
        if width and memory.init:
            bits = "".join(f"{word % (1 << width):0{width}b}" for word in reversed(memory.init))
            cell = next(reversed(emitter.builder.contents.values()))
            cell.ports["DATA"] = f"{len(bits)}'{bits}"

    ModuleEmitter.emit_memory = by_words
    try:
        yield
    finally:
        ModuleEmitter.emit_memory = by_bits


def packed(verilog: str) -> str:
    """`verilog` with each memory's contents as a few wide constants, which loops copy into it.

    With a statement for each word, Verilator and C++ compilers take far longer, and Yosys's time
    grows faster than the number of words.
    """
    return _INIT.sub(_packed_block, verilog)


def in_files(verilog: str) -> tuple[str, dict[str, str]]:
    """`verilog` with `$readmemh` for each memory that is not all zeros, and the files by name.

    Lattice's Synplify ignores the words that an `initial` block assigns, but reads these.
    """
    files: dict[str, str] = {}

    def read_from_file(module: str, block: re.Match[str]) -> str:
        memory, width, words = _parsed(block)
        if not any(words):
            return block[0]
        name = f"{module}.hex"
        assert name not in files, "a Ram is a module of its own"
        files[name] = "".join(f"{word:0{-(-width // 4)}x}\n" for word in words)
        return f'  initial $readmemh("{name}", {memory});\n'

    def change(module: re.Match[str]) -> str:
        return _INIT.sub(lambda block: read_from_file(module[1], block), module[0])

    return _MODULE.sub(change, verilog), files


def _parsed(block: re.Match[str]) -> tuple[str, int, list[int]]:
    """The memory that an `initial` block fills, its width and its words."""
    entries = re.findall(r"(\S+ ?)\[\d+\] = (\d+)'h(\w+);", block[0])
    return entries[0][0], int(entries[0][1]), [int(word, 16) for *_, word in entries]


def _packed_block(block: re.Match[str]) -> str:
    memory, width, content = _parsed(block)
    count, parts = max(_PACKED_BITS // width, 1), []
    for start in range(0, len(content), count):
        words = content[start : start + count]
        value = sum(word << n * width for n, word in enumerate(words))
        name, bits = f"_{re.sub(r'[^0-9A-Za-z]', '_', memory)}_from{start}", len(words) * width
        parts.append(
            f"  localparam [{bits - 1}:0] {name} = {bits}'h{value:x};\n"
            f"  initial begin : {name}_init\n"
            "    integer _n;\n"
            f"    for (_n = 0; _n < {len(words)}; _n = _n + 1)\n"
            f"      {memory}[{start} + _n] = {name}[{width} * _n +: {width}];\n"
            "  end\n"
        )
    return "".join(parts)
