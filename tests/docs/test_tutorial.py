"""The tutorial's steps, taken from its page and followed in an empty folder."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import skimage.data
from PIL import Image

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")
PROGRAMS = {"tconkit": "tconkit.cli", "pytest": "pytest"}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.S)


def run(line):
    program, *arguments = shlex.split(line, comments=True)
    command = [sys.executable, "-m", PROGRAMS[program], *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def follow(block):
    for line in block.splitlines():
        done = run(line)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"


@pytest.fixture(autouse=True)
def folder_with_the_pages_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks("python"):
        heading, code = block.split("\n", 1)
        with Path(heading.removeprefix("# ")).open("a", encoding="utf-8") as file:
            file.write(code)
    Path("warm.toml").write_text(*blocks("toml new"), "utf-8")
    Image.fromarray(skimage.data.coffee()).save("photo.png")


@pytest.mark.slow
def test_the_stage_runs_and_a_wrong_core_is_found():
    commands, _ = blocks("sh")
    follow(commands)
    late = Path("warm.toml").read_text().replace("[[stage]]", '[[stage]]\nkind = "pair"\n[[stage]]')
    Path("late.toml").write_text(late)
    said = " ".join(run("tconkit check late.toml --plugin tint.py").stderr.split())
    assert " ".join(blocks("text")[0].split()) in said
    (name,) = re.findall(r"now has (\w+)", commands)
    assert re.search(rf"#define {name}\b", Path("build/warm/warm_regs.h").read_text())
    result = json.loads(Path("build/run/result.json").read_text())
    assert (result["engine"], result["frames"], result["mismatches"]) == ("verilator", 4, 0)

    old, new = (line[1:] for line in blocks("diff")[0].splitlines())
    text = Path("tint.py").read_text("utf-8")
    assert text.count(old) == 1
    Path("tint.py").write_text(text.replace(old, new), "utf-8")
    assert run(commands.splitlines()[-1]).returncode == 1
    result = json.loads(Path("build/run/result.json").read_text())
    assert result["first_mismatch"]["model"] == 255


@pytest.mark.slow
def test_its_tests_pass():
    follow(blocks("sh")[1])
