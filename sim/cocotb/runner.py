"""Building Verilog and running a file of cocotb tests on it."""

import os
import shutil
import sys
import sysconfig
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from unittest import mock

from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from ...design.errors import CheckError, InputError
from ...gen.time_zero import lacks_first_event
from ..engines.base import cell_models
from ..engines.compiler import verilator_lacks, verilator_options, verilator_root


def run(
    tests: str | PathLike[str],
    sources: Iterable[str | PathLike[str]],
    toplevel: str,
    folder: str | PathLike[str],
    *,
    simulator: str | None = None,
) -> None:
    """Run the cocotb tests in the file `tests` on the module `toplevel` of `sources`, in `folder`.

    `simulator` is "icarus" or "verilator": by default the variable SIM, or else Verilator if it is
    there. Models of the RAM cells that a target uses are added, and so are the files beside the
    sources that these include or read. Raises CheckError unless at least one test runs and all
    pass.
    """
    tests, folder = Path(tests).resolve(), Path(folder).resolve()
    files = [Path(source).resolve() for source in sources]
    for file in (tests, *files):
        if not file.is_file():
            raise InputError(f"{file}: no such file; check the name and the folder")
    simulator = _chosen(simulator or os.environ.get("SIM"))
    folder.mkdir(parents=True, exist_ok=True)
    text = "\n".join(file.read_text("utf-8", "replace") for file in files)
    _copy_needed_files(files, text, folder)
    for name, model in cell_models(text).items():
        (folder / name).write_text(model, "utf-8")
        files.insert(0, folder / name)  # before any `default_nettype of the user's

    # The runner hands this process's import path and variables on. Seeing pytest's, it would exit.
    variables = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    # By default cocotb rewrites the assertions of every library, which takes many seconds.
    variables.setdefault("COCOTB_REWRITE_ASSERTION_FILES", tests.name)
    variables |= _verilator_variables() if simulator == "verilator" else {}
    with (
        mock.patch("sys.path", [str(tests.parent), *sys.path]),
        mock.patch.dict(os.environ, variables, clear=True),
    ):
        runner = get_runner(simulator)
        runner.build(
            sources=files,
            hdl_toplevel=toplevel,
            build_dir=folder,
            build_args=_build_arguments(simulator, files, text),
            timescale=("1ns", "1ps"),
            always=True,
        )
        ran, failed = get_results(runner.test(test_module=tests.stem, hdl_toplevel=toplevel))
    if failed or not ran:
        raise CheckError(f"{tests.name}: {failed} of {ran} cocotb tests failed; their log says why")


def _copy_needed_files(sources: list[Path], text: str, folder: Path) -> None:
    """Copy the files beside the `sources` that their `text` names, and those that these name."""
    places = {source.parent for source in sources} - {folder}
    beside = {file for place in places for file in place.iterdir() if file.is_file()}
    while needed := {f for f in beside if f.suffix == ".hex" or f'"{f.name}"' in text}:
        beside -= needed
        text = "".join(file.read_text("utf-8", "replace") for file in needed)
        for file in needed:
            shutil.copyfile(file, folder / file.name)


def _build_arguments(simulator: str, files: list[Path], text: str) -> list[str]:
    """What `files`, which hold `text`, need beyond cocotb's own settings."""
    if simulator == "verilator":
        return ["-Wno-fatal", *verilator_options(text)]
    is_plain = all(file.suffix == ".v" for file in files)
    return ["-g2005"] if is_plain and lacks_first_event(text) else []


def _chosen(simulator: str | None) -> str:
    lacks = {
        "verilator": verilator_lacks(),
        "icarus": None if shutil.which("iverilog") else "your system's iverilog package",
    }
    simulator = simulator or next((name for name, lack in lacks.items() if not lack), "verilator")
    if simulator not in lacks:
        raise InputError(f'simulator: "{simulator}" is unknown; use icarus or verilator')
    if lacks[simulator]:
        raise InputError(f"a run on {simulator} needs {lacks[simulator]}")
    return simulator


def _verilator_variables() -> dict[str, str]:
    """What the verilator package needs. One from the PATH finds its own way."""
    root = verilator_root()
    if not (root / "__init__.py").is_file():
        return {}
    folders = [str(root / "bin"), sysconfig.get_path("scripts"), os.environ.get("PATH", "")]
    # Its makefile lacks the flag for precompiled headers. Python's time dwarfs what -O would gain.
    flags = "CFG_CXXFLAGS_PCH_I=-include OPT_FAST=-O0 OPT_GLOBAL=-O0"
    return {"VERILATOR_ROOT": str(root), "PATH": os.pathsep.join(folders), "MAKEFLAGS": flags}
