"""Picture quality from the RTL on Verilator. Rewrites docs/quality.md, or the named sections."""

import inspect
import sys
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

import contrast
import dimming
import grays
import pairs
import slowness
import zones
from pages import DOCS, table
from photographs import CREDITS
from rows import Row, number

from tconkit.gen.templating import render

PAGE = DOCS / "quality.md"
_MISSED = ", missed**"


_SECTIONS = (
    pairs.pair,
    pairs.pairs_in_colour,
    pairs.text,
    slowness.pairs_in_time,
    slowness.overdrive,
    slowness.overdrive_on_clips,
    grays.frc,
    grays.full_range,
    grays.transflective,
    grays.compensate,
    dimming.backlight,
    dimming.clips,
    dimming.desktop,
    zones.zones,
    zones.wrong_spread,
    contrast.stretch,
)
FUNCTIONS = {function.__name__.replace("_", " "): function for function in _SECTIONS}
"""By the heading of its section, what yields the rows. Its docstring is the section's method."""


def measure(names: Iterable[str] = FUNCTIONS) -> list[Row]:
    """A row for each figure: its function, case, figure, value and goal, and whether it is met."""
    return [{"function": name, **figure} for name in names for figure in FUNCTIONS[name]()]


def page(rows: list[Row], earlier: str = "") -> str:
    """docs/quality.md. A function with no `rows` keeps its section of the `earlier` page."""
    texts = dict(section.split("\n\n", 1) for section in earlier.split("\n## ")[1:])
    for name, group in groupby(rows, lambda figure: figure["function"]):
        texts[name] = f"{inspect.getdoc(FUNCTIONS[name])}\n\n{_table(group)}"
    sections = {name: texts[name].strip() for name in FUNCTIONS if name in texts}
    missed = sum(text.count(_MISSED) for text in sections.values())
    template = Path(__file__).with_name("quality.md.j2")
    return render(template, sections=sections, missed=missed, credits=CREDITS)


def _table(rows: Iterable[Row]) -> str:
    """A line for each case, and a column for each figure."""
    cells = {(cell["case"], cell["figure"]): cell for cell in rows}
    cases, figures = (list(dict.fromkeys(keys)) for keys in zip(*cells, strict=True))
    lines = [[case, *(_cell(cells.get((case, figure))) for figure in figures)] for case in cases]
    return table(["", *figures], lines).replace("|  |", "| |", 1)


def _cell(cell: Row | None) -> str:
    if cell is None:
        return ""
    value = number(round(cell["value"], 2))
    if not cell["goal"]:
        return value
    return f"{value} ({cell['goal']})" if cell["met"] else f"**{value}{_MISSED} ({cell['goal']})"


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(FUNCTIONS):
        sys.exit(f"there is no section {unknown.pop()!r}; name any of {list(FUNCTIONS)}")
    measured = measure(sys.argv[1:] or FUNCTIONS)
    PAGE.write_text(page(measured, PAGE.read_text("utf-8")), "utf-8")
    print(page(measured))
