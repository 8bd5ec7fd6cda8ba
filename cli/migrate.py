"""The command that brings a design file to the newest format."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from ..design.errors import InputError, located
from .console import DesignFile, print_table

app = typer.Typer()


@app.command()
def migrate(
    design: DesignFile,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write this file, and leave the original alone."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Let -o replace a file.")] = False,
) -> None:
    """Rewrite a design file in the newest format, with the same pixels, ports and addresses."""
    from ..design.files.text import read_for_rewriting
    from ..design.formats import NEWEST
    from ..design.load import load_plan, parse_design
    from ..design.migration import migrated, moved
    from ..design.plan import Plan

    old = load_plan(design)
    if old.design.format == NEWEST:
        print(f"{design} has format {NEWEST} already, so nothing was written")
        return
    if output and output.exists() and not output.samefile(design) and not force:
        raise InputError(f"{output}: it exists; choose another name with -o, or add --force")
    target = output or design
    text, encoding = read_for_rewriting(design)
    text, kept = migrated(text, old.design)
    with located(f"{design}, in format {NEWEST}"):
        new = Plan(parse_design(text, design.parent))
    if target.parent.resolve() != design.parent.resolve():
        text = moved(text, new.design, target.parent)
    _write(text, target, encoding, like=design)

    print(f"wrote {target} in format {NEWEST}, with the same pixels, ports and addresses")
    print(
        f"control.id changes from {old.control.params.identity:#010x} to "
        f"{new.control.params.identity:#010x}, so build the design and its firmware again"
    )
    if kept:
        print("\nThese lines keep defaults of format 1, and are best deleted:\n")
        print_table((entry.heading, entry.line, f"without it, {entry.gain}") for entry in kept)


def _write(text: str, file: Path, encoding: str, *, like: Path) -> None:
    """Replace `file` in one step, with the line ends and the permissions of the file `like`."""
    from ..design.saving import staged

    file = file.resolve()
    has_returns = b"\r\n" in like.read_bytes().replace(b"\0", b"")
    newline = "\r\n" if has_returns else "\n"
    with staged(file.parent, force=True) as scratch:
        try:
            (scratch / file.name).write_text(text, encoding, "surrogateescape", newline)
        except UnicodeEncodeError:
            raise InputError(
                f"{like}: its code page cannot spell the new paths of its files; save it as UTF-8"
            ) from None
        shutil.copymode(like, scratch / file.name)
