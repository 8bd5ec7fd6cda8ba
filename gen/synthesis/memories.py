"""Makes sure that memory contents come through synthesis whole."""

import re
from collections import Counter
from collections.abc import Iterator

from ...design.verilog.module import INSTANCE
from .libraries import DISTRIBUTED_DEPTH, LIBRARIES
from .netlist import Cell, Netlist, Parameters

_BLOCKS = tuple(kind for library in LIBRARIES.values() for kind in library.blocks)
_DISTRIBUTED = {
    kind: columns for library in LIBRARIES.values() for kind, columns in library.distributed.items()
}
_CELL = re.compile(r"^  cell (\S+) \\?(\S+)\n(.*?)^  end", re.M | re.S)

_Content = dict[str, int]
"""A block's INIT parameters that are not zero."""
_Columns = list[str]
"""A memory that synthesis is left to infer: for each bit of a word, its levels by address."""


def damaged_memories(rtlil: str, netlist: Netlist) -> list[str]:
    """What is wrong with each RAM of `netlist` that does not hold what the `rtlil` gave it.

    A RAM that nothing reads may be gone, and a small one may have become logic: both pass. So
    do the memories of a user's module, which the `rtlil` does not hold.
    """
    blocks, memories = _sources(rtlil)
    found, inferred = [], dict[str, list[Cell]]()
    for name, cell in netlist.cells.items():
        if not cell.kind.startswith((*_BLOCKS, *_DISTRIBUTED)):
            continue
        content, memory = _content(cell.parameters), re.sub(r"(\.\d+)+$", "", name)
        if name in blocks:
            given = blocks[name]
            changes = (given.get(key, 0) ^ content.get(key, 0) for key in given | content)
            if count := sum(change.bit_count() for change in changes):
                found.append(f"{name} differs in {_bits(count)}")
        elif memory in memories:
            inferred.setdefault(memory, []).append(cell)
        elif content and content not in blocks.values() and f".{INSTANCE}." not in name:
            found.append(f"{name} holds what no memory of the design does")
    for name, cells in inferred.items():
        found += (f"{name} {fault}" for fault in _inferred_faults(memories[name], cells))
    return found


def _inferred_faults(columns: _Columns, cells: list[Cell]) -> Iterator[str]:
    # Synthesis may take out a column that never changes.
    varying = [column for column in columns if len(set(column)) > 1]
    if kind := next(filter(cells[0].kind.startswith, _DISTRIBUTED), None):
        held = Counter(column for cell in cells for column in _DISTRIBUTED[kind](cell.parameters))
        given = _cut(columns)
        strange = sum(n for column, n in (held - given).items() if "1" in column)
        missing = sum(n for column, n in (_cut(varying) - held).items() if "1" in column)
        # A cell that nothing reads is gone with its columns.
        if strange or missing > max(given.total() - held.total(), 0):
            yield f"differs in {max(strange, missing)} of its columns"
        return
    # How words lie in an inferred block is up to Yosys, so only their set bits can be counted.
    ones = sum(row.bit_count() for cell in cells for row in _content(cell.parameters).values())
    if ones not in (due := "".join(columns).count("1"), "".join(varying).count("1")):
        yield f"has {'lost' if ones < due else 'gained'} {_bits(abs(ones - due))}"


def _cut(columns: _Columns) -> Counter[str]:
    """`columns` in pieces as deep as a distributed RAM."""
    return Counter(
        column[start : start + DISTRIBUTED_DEPTH].ljust(DISTRIBUTED_DEPTH, "0")
        for column in columns
        for start in range(0, len(column), DISTRIBUTED_DEPTH)
    )


def _sources(rtlil: str) -> tuple[dict[str, _Content], dict[str, _Columns]]:
    """The block RAM cells and the memories of Amaranth's `rtlil`, by their names when flat."""
    blocks, memories = {}, {}
    for module, body in re.findall(r"^module \\(\S+)\n(.*?)^end", rtlil, flags=re.M | re.S):
        path = module.split(".")[1:]
        for kind, name, lines in _CELL.findall(body):
            settings = dict(re.findall(r"^    \w+ (?:signed )?\\(\w+) (.*)", lines, flags=re.M))
            if kind.lstrip("\\") in _BLOCKS:
                given = {key: _number(text) for key, text in settings.items() if "INIT" in key}
                blocks[".".join([*path, name])] = _content(given)
            elif kind == "$meminit_v2":
                memory = ".".join([*path, settings["MEMID"].strip('"\\')])
                bits, width = settings["DATA"].partition("'")[2][::-1], int(settings["WIDTH"])
                memories[memory] = [bits[bit::width] for bit in range(width)]
    return blocks, memories


def _number(text: str) -> int | str:
    return text.strip('"') if text.startswith('"') else int(text.partition("'")[2], 2)


def _content(parameters: Parameters) -> _Content:
    rows = {
        key: int(value, 16) if isinstance(value, str) else value
        for key, value in parameters.items()
        if re.fullmatch(r"INIT(VAL|_RAM)?(_[0-9A-F]+)?", key)
    }
    return {key: row for key, row in rows.items() if row}


def _bits(count: int) -> str:
    return f"{count} bit{'s' if count != 1 else ''}"
