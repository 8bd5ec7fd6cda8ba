"""Installed outside the checkout, the package is whole and the demo runs."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from support import FOLDERS

ROOT = Path(__file__).parent.parent


def run(*command, cwd=None, **environment):
    subprocess.run(
        [str(word) for word in command], cwd=cwd, env=os.environ | environment, check=True
    )


@pytest.fixture
def source(tmp_path):
    """A copy, so that nothing left in the checkout's build folder can slip into the wheel."""
    copy = tmp_path / "source"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, copy)
    return copy


def install_and_run_demo(requirement, folder, **environment):
    """In a new environment that borrows this one's libraries, but not its link to the checkout."""
    venv.create(folder / "env", symlinks=True)
    python = folder / "env" / "bin" / "python"
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    run(sys.executable, "-m", "pip", "install", *options, "--prefix", folder / "env", requirement)
    (packages,) = (folder / "env").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    is_installed = f"import tconkit.cli as cli; assert cli.__file__.startswith({str(packages)!r})"
    run(python, "-c", is_installed, cwd=folder)
    run(python, packages.parents[2] / "bin" / "tconkit", "demo", cwd=folder, **environment)
    return json.loads((folder / "build" / "demo" / "result.json").read_text())


def test_wheel(source, tmp_path):
    files = {
        file.relative_to(source).as_posix() for file in source.glob("*/**/*") if file.is_file()
    }
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if ".dist-info/" not in name]
    assert {name.removeprefix("tconkit/") for name in names} == files
    result = install_and_run_demo(wheel, tmp_path)
    assert (result["engine"], result["mismatches"]) == ("verilator", 0)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("git") and not os.environ.get("CI"), reason="needs git")
def test_git_url(source, tmp_path):
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Copy"]):
        run("git", *command, cwd=source)
    result = install_and_run_demo(f"git+{source.as_uri()}", tmp_path)
    assert (result["engine"], result["mismatches"]) == ("verilator", 0)
