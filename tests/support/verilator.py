"""A machine without the verilator package."""

import shlex
import shutil
import sys
from pathlib import Path

from .scripts import put_first_on_path, write_script


def without_verilator(monkeypatch):
    """Hide the package, and any Verilator on the PATH."""
    which = shutil.which
    own = which("verilator")
    monkeypatch.setitem(sys.modules, "verilator", None)
    monkeypatch.setattr(
        shutil, "which", lambda *a, **k: None if (found := which(*a, **k)) == own else found
    )


def put_verilator_on_path(monkeypatch, folder: Path, root: Path, version: str):
    """The Verilator in `root` in the package's place. It says `version`: a wheel's knows none."""
    without_verilator(monkeypatch)
    script = folder / "system bin" / "verilator"
    script.parent.mkdir()
    write_script(
        script,
        f'[ "$1" = --version ] && exec echo {shlex.quote(version)}\n'
        f"export VERILATOR_ROOT={shlex.quote(str(root))}\n"
        'exec "$VERILATOR_ROOT/bin/verilator_bin" "$@"\n',
    )
    put_first_on_path(monkeypatch, script.parent)
