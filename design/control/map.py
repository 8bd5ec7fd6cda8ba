"""The address of every register, table and aperture."""

import difflib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..errors import InputError
from .registers import Item, Register, Table

SLOT_BYTES = 0x400
MEMORIES_START = 0x8000


@dataclass(frozen=True)
class Entry:
    """`item` of the block called `block`, at byte `address`."""

    block: str
    item: Item
    address: int

    @property
    def name(self) -> str:
        return f"{self.block}.{self.item.name}"

    @property
    def words(self) -> int:
        """The size of its address range: a power of two, to which the address is aligned."""
        return _span(self.item)

    @property
    def writable(self) -> bool:
        if isinstance(self.item, Register):
            return self.item.access != "ro"
        return isinstance(self.item, Table) or self.item.writable


def _require_distinct_names(block: str, items: tuple[Item, ...]) -> None:
    """The C header writes the names in capitals, so their case does not tell them apart."""
    names = [item.name.lower() for item in items]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"{block} has two registers called {min(twice)}, whatever the case; rename one"
        )


class RegisterMap:
    """Lays out `blocks`, each a (name, slot, items).

    A block's registers fill its slot's 1 KiB in order. Tables and apertures follow from 0x8000, in
    order and each aligned to its size.
    """

    def __init__(self, blocks: Iterable[tuple[str, int, tuple[Item, ...]]]) -> None:
        entries = []
        end = MEMORIES_START
        for block, slot, items in blocks:
            _require_distinct_names(block, items)
            registers = [item for item in items if isinstance(item, Register)]
            assert 4 * len(registers) <= SLOT_BYTES
            for index, register in enumerate(registers):
                entries.append(Entry(block, register, slot * SLOT_BYTES + 4 * index))
            for item in items:
                if not isinstance(item, Register):
                    size = 4 * _span(item)
                    entries.append(Entry(block, item, -(-end // size) * size))
                    end = entries[-1].address + size
        self._entries = {entry.name: entry for entry in sorted(entries, key=lambda e: e.address)}
        self.address_bits = max(16, (end - 1).bit_length())

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries.values())

    def __getitem__(self, name: str) -> Entry:
        if name not in self._entries:
            nearest = difflib.get_close_matches(name, self._entries, n=1, cutoff=0)[0]
            raise InputError(f"the design has no register {name}; did you mean {nearest}?")
        return self._entries[name]


def _span(item: Item) -> int:
    return 1 << (item.words - 1).bit_length()
