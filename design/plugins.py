"""Loading the kinds of blocks that come from outside tconkit.

A plug-in is a Python module that calls `register`. A design file cannot name one: it is loaded
because its package is installed, or because the user has named its file.
"""

import hashlib
import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from os import PathLike
from pathlib import Path

from .errors import InputError

_GROUP = "tconkit.plugins"
_FILE_MODULE = "_tconkit_plugin_"


def load_plugin(path: str | PathLike[str]) -> None:
    """Run the Python file at `path`, so that designs can name the kinds that it registers.

    Raises InputError if it fails. A file with the same content as an earlier one is not run again.
    """
    path = Path(path)
    if path.suffix != ".py" or not path.is_file():
        raise InputError(f"{path}: there is no such Python file; name the plug-in's .py file")
    source = path.read_bytes()
    name = _FILE_MODULE + hashlib.sha256(source).hexdigest()[:16]
    if name in sys.modules:
        return
    spec = importlib.util.spec_from_file_location(name, path.absolute())
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        with _explained(str(path), path.absolute()):
            # Python's cached byte code would miss an edit that keeps the file's size and second.
            exec(compile(source, path.absolute(), "exec", dont_inherit=True), module.__dict__)
    except InputError:
        del sys.modules[name]
        raise


def plugin_file(cls: type) -> Path | None:
    """The file that defines `cls`, if `load_plugin` ran it."""
    is_loaded = cls.__module__.startswith(_FILE_MODULE)
    return Path(str(sys.modules[cls.__module__].__file__)) if is_loaded else None


@cache
def installed_kinds() -> dict[str, EntryPoint]:
    """The entry points of installed packages. Each has the name of the kind that it registers."""
    return {point.name: point for point in entry_points(group=_GROUP)}


def load_installed(kind: str) -> None:
    """Import the installed plug-in that offers `kind`, if there is one."""
    if point := installed_kinds().get(kind):
        with _explained(f'the plug-in {point.value}, which offers the kind "{kind}"'):
            point.load()


@contextmanager
def _explained(plugin: str, file: Path | None = None) -> Iterator[None]:
    """Turn any error into an InputError that names the `plugin`, and the line of its `file`."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        cause: object = error
        if isinstance(error, SyntaxError) and error.filename == str(file):
            lines, cause = [error.lineno], error.msg
        place = f"{plugin}, line {lines[-1]}" if lines else plugin
        raise InputError(
            f"{place}: {type(error).__name__}: {cause}; correct the plug-in"
        ) from error
