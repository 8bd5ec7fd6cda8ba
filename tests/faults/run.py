"""Plants faults in a copy of the RTL, one at a time, and fails unless the tests catch them all."""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from faults import FAULTS, ROOT
from faults.witness import REPORT
from support.turns import turn

WORKERS = 2
PATIENCE_SECONDS = 900


def take_snapshot(copy):
    """Copy the tests, and the source as it installs, so that later edits change no result."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    folders = {"tests": "tests", **project["tool"]["setuptools"]["package-dir"]}
    for package, folder in folders.items():
        target = copy.joinpath(*package.split("."))
        shutil.copytree(ROOT / folder, target, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", copy)
    compileall.compile_dir(copy / "tconkit", quiet=1)


def run_tests(copy, *arguments):
    """The verdicts of a pytest run in `copy`, as the witness gives them."""
    command = [sys.executable, "-m", "pytest", "-q", "--tb=line", "-p", "faults.witness"]
    command += [f"--basetemp={copy / 'scratch'}", *arguments]
    # The path comes before an editable install, and subprocesses inherit it.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(copy), str(copy / "tests")])}
    try:
        done = subprocess.run(
            command, cwd=copy, env=environment, capture_output=True, timeout=PATIENCE_SECONDS
        )
    except subprocess.TimeoutExpired:
        return [["broke", "pytest", f"no end in {PATIENCE_SECONDS} s"]]
    verdicts = json.loads((copy / REPORT).read_text("utf-8")) if (copy / REPORT).exists() else []
    if done.returncode not in (0, 1) or not verdicts:
        verdicts.append(["broke", "pytest", (done.stdout + done.stderr).decode()[-1000:]])
    return verdicts


def try_fault(copy, fault):
    """The outcome's name, and the verdicts behind it."""
    file = copy / "tconkit" / fault.file
    try:
        file.write_text(fault.planted(file.read_text("utf-8")), "utf-8")
    except LookupError as error:
        return "BROKE", [["broke", "planting", str(error)]]
    # Bytecode is matched by size and whole seconds, which a fault may leave as they were.
    compileall.compile_file(file, force=True, quiet=2)
    verdicts = run_tests(copy, "-x", fault.test)
    kinds = {kind for kind, _, _ in verdicts}
    return "BROKE" if "broke" in kinds else "caught" if "failed" in kinds else "SURVIVED", verdicts


def try_unplanted(copy, faults):
    verdicts = run_tests(copy, *sorted({fault.test for fault in faults}))
    return "passed" if all(kind == "passed" for kind, _, _ in verdicts) else "FAILED", verdicts


def share_of(names, size, turn):
    """`size` of `names`, from all over the list. Shares with consecutive turns cover them all."""
    shares = -(-len(names) // size)
    return names[turn % shares :: shares]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="from faults.toml; default: all")
    parser.add_argument("--share", type=int, metavar="N", help="at most N, in turn with the commit")
    options = parser.parse_args()
    names = list(dict.fromkeys(options.names or FAULTS))
    if unknown := [name for name in names if name not in FAULTS]:
        parser.error(f"no fault is called {unknown[0]}; there are: {', '.join(FAULTS)}")
    if options.share is not None and options.share < 1:
        parser.error("--share takes a number from 1 up")

    with tempfile.TemporaryDirectory(prefix="tconkit-faults-") as scratch:
        snapshot = Path(scratch, "snapshot")
        take_snapshot(snapshot)
        if options.share:
            names = share_of(names, options.share, turn())

        def attempt(name, trial, subject):
            start = time.monotonic()
            with tempfile.TemporaryDirectory(dir=scratch) as copy:
                shutil.copytree(snapshot, copy, dirs_exist_ok=True)
                outcome, verdicts = trial(Path(copy), subject)
            lines = [f"{outcome:9}{name} ({time.monotonic() - start:.0f} s)"]
            lines += [f"{'':9}{test}: {why}" for kind, test, why in verdicts if kind != "passed"]
            print("\n".join(lines), flush=True)
            return outcome

        pool = ThreadPoolExecutor(WORKERS)
        try:
            baseline = pool.submit(attempt, "no fault", try_unplanted, map(FAULTS.get, names))
            outcomes = list(pool.map(lambda name: attempt(name, try_fault, FAULTS[name]), names))
        finally:
            pool.shutdown(cancel_futures=True)

    if baseline.result() != "passed":
        sys.exit("These tests do not pass with no fault planted, so their failures show nothing.")
    print(f"{outcomes.count('caught')} of {len(names)} faults caught.")
    sys.exit(outcomes.count("caught") != len(names))


if __name__ == "__main__":
    main()
