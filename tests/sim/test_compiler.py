"""Other machines' tools: clang, and a Verilator from the PATH that is recent, old or missing."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support import flat, plan_of, through
from support.scripts import put_first_on_path, write_script
from support.verilator import put_verilator_on_path, without_verilator
from tconkit.sim.engines.compiler import verilator_lacks, verilator_root

DESIGN = 'format = 1\nname = "tv"\nvideo = { width = 4, height = 2 }\ncontrol = { bus = "none" }'
DEBIAN_12 = "Verilator 5.006 2023-01-22 rev (Debian 5.006-3)"

needs_clang = pytest.mark.skipif(
    not shutil.which("clang++") and not os.environ.get("CI"), reason="needs clang"
)


@pytest.fixture
def sim(tconkit):
    Path("tv.toml").write_text(DESIGN)
    Image.new("RGB", (4, 2), (1, 2, 3)).save("flat.png")
    return lambda: tconkit("sim", "tv.toml", "flat.png", "-o", "out", "--save", "npy")


def pretend(monkeypatch, system, machine):
    monkeypatch.setattr("platform.system", lambda: system)
    monkeypatch.setattr("platform.machine", lambda: machine)


@pytest.mark.slow
@needs_clang
def test_clang_under_another_name_and_with_a_moved_cache(sim, tmp_path, monkeypatch):
    # As on a Mac, it is called c++, and its linker refuses undefined symbols.
    strict = "-Wl,-z,defs" if sys.platform == "linux" else ""
    monkeypatch.setenv("CXX", write_script(tmp_path / "c++", f'exec clang++ {strict} "$@"'))
    monkeypatch.setenv("TCONKIT_CACHE", str(tmp_path / "cache"))
    status, _, complaint = sim()
    assert status == 0, complaint
    assert (np.load("out/frames.npy") == [1, 2, 3]).all()

    # That linker refuses weak ones too, such as the two by which Verilator can ask the time.
    (library,) = (tmp_path / "cache").rglob("*.so")
    undefined = subprocess.check_output(["nm", "-u", library], text=True)
    assert "memcpy" in undefined and "time_stamp" not in undefined

    monkeypatch.setenv("TCONKIT_CACHE", str((tmp_path / "cache").rename(tmp_path / "moved")))
    plan = plan_of({"kind": "gamma", "exponent": 2.0}, bus="none")
    assert (through("verilator", plan, [flat(plan, 51)], optimise=True) == 10).all()


@pytest.mark.slow
@needs_clang
def test_clang_takes_its_cached_header_and_does_without_one_that_is_stale(tmp_path, monkeypatch):
    log, system = tmp_path / "log", tmp_path / "system.h"
    system.write_text("// as installed\n")
    # Only the header is made with that file, and so depends on it. -O0 is for the runtime's sake.
    script = f"""case "$*" in *c++-header*) set -- -include {system} "$@";; esac
        clang++ "$@" -O0; status=$?; echo "$status $*" >> {log}; exit $status"""
    monkeypatch.setenv("CXX", write_script(tmp_path / "c++", script))
    monkeypatch.setenv("TCONKIT_CACHE", str(tmp_path / "cache"))

    def statuses_with_the_header(exponent, code):
        log.write_text("")
        plan = plan_of({"kind": "gamma", "exponent": exponent}, bus="none")
        assert (through("verilator", plan, [flat(plan, 51)]) == code).all()
        return re.findall(r"^(\d+) .*common\.h -c", log.read_text(), re.M)

    assert statuses_with_the_header(2.0, 10) == ["0"]
    system.write_text("// after an upgrade\n")
    assert statuses_with_the_header(3.0, 2) == ["1"]


@pytest.mark.slow
def test_a_recent_verilator_from_the_path(sim, tmp_path, monkeypatch):
    version = "Verilator 5.041 devel rev v5.040-1-g0123abc"
    put_verilator_on_path(monkeypatch, tmp_path, verilator_root(), version)
    status, printed, complaint = sim()
    assert status == 0, complaint
    assert "on verilator, 0 mismatches" in printed
    assert (np.load("out/frames.npy") == [1, 2, 3]).all()


@pytest.mark.parametrize(
    ("version", "finding"),
    [
        (DEBIAN_12, "verilator is 5.006"),
        ("Verilator 4.228 2022-10-01 rev v4.228", "verilator is 4.228"),
        (" rev UNKNOWN.REV", "verilator --version gives no version"),
        ("Verilator 6.000 2030-01-01", "has no include/verilated.h"),
    ],
)
def test_an_unfit_verilator_is_named(sim, tmp_path, monkeypatch, version, finding):
    put_verilator_on_path(monkeypatch, tmp_path, tmp_path / "gone", version)
    status, _, message = sim()
    assert (status, message.count("\n"), Path("out").exists()) == (2, 1, False)
    for part in ("Verilator 5.032 or newer", finding, "--engine pysim"):
        assert part in message


@pytest.mark.parametrize(
    ("system", "machine", "fix"),
    [
        ("Linux", "x86_64", 'pip install ".[sim]"'),
        ("Linux", "aarch64", "OSS CAD Suite"),
        ("Darwin", "x86_64", "Homebrew"),
    ],
)
def test_a_missing_verilator_gets_a_fix_that_works_there(monkeypatch, system, machine, fix):
    without_verilator(monkeypatch)
    pretend(monkeypatch, system, machine)
    lacks = verilator_lacks()
    assert "none is on the PATH" in lacks and fix in lacks
    assert ("pip" in lacks) == ("pip" in fix)


def test_the_package_comes_before_the_path(tmp_path, monkeypatch):
    pytest.importorskip("verilator")
    write_script(tmp_path / "verilator", f"echo '{DEBIAN_12}'")
    put_first_on_path(monkeypatch, tmp_path)
    assert verilator_lacks() is None


def test_a_mac_without_its_developer_tools_has_no_compiler(tmp_path, monkeypatch):
    write_script(tmp_path / "c++", "echo 'No developer tools were found' >&2; exit 1")
    put_first_on_path(monkeypatch, tmp_path)
    monkeypatch.delenv("CXX", raising=False)
    pretend(monkeypatch, "Darwin", "arm64")
    assert "xcode-select --install" in verilator_lacks()


@pytest.mark.slow
def test_the_demo_runs_on_pysim_beside_an_old_verilator(tconkit, tmp_path, monkeypatch):
    put_verilator_on_path(monkeypatch, tmp_path, tmp_path, DEBIAN_12)
    pretend(monkeypatch, "Linux", "aarch64")
    status, _, warned = tconkit("demo", "-o", "out")
    result = json.loads(Path("out/result.json").read_text())
    assert (status, result["engine"], result["mismatches"]) == (0, "pysim", 0)
    assert "is 5.006" in warned and "OSS CAD Suite" in warned
    assert Path("out/report.html").is_file() and Path("out/lcd.v").is_file()
