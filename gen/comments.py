"""A comment at the head of each module, from the docstring of the class that made it."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any


def descriptions(fragment: Any, name: str, whole: str = "") -> Iterator[tuple[str, str]]:
    """For the module `name` and each below it, the name that Amaranth gives it, and what it is.

    A module that no class of its own has made is described as a part of `whole`.
    """
    classes = [type(origin) for origin in fragment.origins or ()]
    classes = [cls for cls in classes if not cls.__module__.startswith("amaranth.hdl")]
    cls = next((cls for cls in classes if cls.__doc__), None)
    if cls:
        whole = cls.__name__.lstrip("_")
        summary = " ".join(inspect.cleandoc(str(cls.__doc__)).partition("\n\n")[0].split())
        yield name, f"{whole}: {summary}"
    else:
        yield name, f"The part called {name.rpartition('.')[2]} of {whole or 'the design'}."
    for number, (inner, inner_name, _) in enumerate(fragment.subfragments):
        yield from descriptions(inner, f"{name}.{inner_name or f'U${number}'}", whole)


def with_comments(verilog: str, described: dict[str, str]) -> str:
    """`verilog` with a comment before each module, whose names are still Amaranth's."""

    def comment(module: re.Match[str]) -> str:
        text = described.get(module[1], "A part of the module that instantiates it.")
        # Some vendors' tools take only ASCII, even in comments.
        text = text.replace("×", "x").replace("−", "-").encode("ascii", "replace").decode()
        lines = textwrap.fill(text, 100, initial_indent="// ", subsequent_indent="// ")
        return f"{lines}\n{module[0]}"

    return re.sub(r"^(?:\(\*.*\*\)\n)*module \\?([^\s(]+)", comment, verilog, flags=re.MULTILINE)
