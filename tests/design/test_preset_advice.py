"""What the presets' comments tell a user to try is accepted, and brings no warning."""

import copy
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from support.liquid_crystal import write_times
from tconkit.design.load import design_from
from tconkit.design.plan import Plan
from tconkit.design.presets import preset_summaries, preset_text

SETTING = r'(\w+) = ("[^"]*"|\[[^]]*\]|[\d.]*\d|true|false)'
# Values by themselves, for the key on the comment's line: names, a list or range of numbers, the
# other truth value, and the number that switches something off.
VALUES = r'"[^"]*"|\d+(?=(?:, \d+)* or \d+| to \d+$| is off)|(?<= or )\d+|(?<=\d to )\d+$|^false'


@dataclass
class Advice:
    """`keys` for the table with that number in the file, or for a `new_table` behind it.

    A key whose value is None is removed. So is `line_key`, the comment's own, if it is not set.
    """

    table: int
    keys: dict
    line_key: str = ""
    new_table: str = ""


def settings_in(text):
    return tomllib.loads("\n".join(map(" = ".join, re.findall(SETTING, text))))


def advice_in(text):
    """Each piece of advice, as the edits that go together."""
    table, block, lead_in = 0, None, ""
    for line in text.splitlines():
        code, _, comment = line.partition("# ")
        table += code.startswith("[")
        if not comment:
            block = None
        elif not code and comment.startswith("["):
            block = Advice(table, {}, new_table=comment.strip("[]"))
            yield [block, Advice(table + 1, settings_in(lead_in))]
        elif block:
            block.keys |= settings_in(comment)
        elif not code:
            lead_in = comment
            if not comment.endswith(":"):
                for part in comment.split(", and then "):
                    if keys := settings_in(part):
                        yield [Advice(table, keys)]
        else:
            key = code.partition(" =")[0]
            for part in comment.split(", or "):
                keys = settings_in(part) | dict.fromkeys(re.findall(r"with no (\w+)", part))
                values = re.findall(VALUES, re.sub(SETTING, "", part))
                for value in values:
                    yield [Advice(table, keys | settings_in(f"{key} = {value}"), key)]
                if keys and not values:
                    yield [Advice(table, keys, key)]


def followed(text, edits):
    """The preset, as a user leaves it who makes `edits`."""
    heads = ["", *re.findall(r"^\[+([\w.]+)", text, re.M)]
    document = tomllib.loads(text)
    stages = iter(document.get("stage", []))
    tables = [document]
    for head in heads[1:]:
        outer, _, inner = head.partition(".")
        table = next(stages) if head == "stage" else document[outer]
        tables.append(table[inner] if inner else table)
    for edit in copy.deepcopy(edits):
        if edit.new_table == "stage":
            document["stage"].insert(heads[: edit.table + 1].count("stage"), edit.keys)
        elif edit.new_table:
            document[edit.new_table] = edit.keys
        own = tables[edit.table]
        if edit.line_key and edit.line_key not in edit.keys:
            del own[edit.line_key]
        for key, value in {} if edit.new_table else edit.keys.items():
            table = document["video"] if key not in own and key in document["video"] else own
            is_entry = table.get(key) == []
            table[key] = [value] if is_entry else value
            if value is None:
                del table[key]
    return document


@pytest.fixture
def named_files(tmp_path, monkeypatch):
    """The files that the comments name."""
    monkeypatch.chdir(tmp_path)
    grays = np.linspace(0, 255, 18)
    light = (grays / 255) ** 2.2
    for name, header, columns in (
        ("panel", "gray,front,side", [grays, light, light**0.6]),
        ("dac", "level,code", [np.arange(16), 17 * np.arange(16)]),
    ):
        np.savetxt(f"{name}.csv", np.transpose(columns), "%g", ",", header=header, comments="")
    write_times(Path("times.csv"), (0, 128, 255), lambda start, end: 12 - end / 64)
    np.save("panel.npy", np.ones((16, 16)))
    np.save("ageing.npy", np.ones((2, 64, 64, 3)))
    (tmp_path / "init.c").write_text("write_command(0x11);\ndelay(120);\nwrite_command(0x29);\n")


def cases():
    for name in preset_summaries():
        for edits in advice_in(preset_text(name)):
            keys = ",".join(f"{k}={v}" for edit in edits for k, v in edit.keys.items())
            yield pytest.param(name, edits, id=f"{name}:{keys or edits[0].new_table}")


@pytest.mark.slow_but("lcd:*")
@pytest.mark.parametrize(("name", "edits"), list(cases()))
def test_advice_is_accepted(name, edits, named_files):
    document = followed(preset_text(name), edits)
    assert Plan(design_from(document)).warnings == []


def test_advice_in_prose(named_files):
    def document_of(name, advice):
        assert advice in preset_text(name)
        return tomllib.loads(preset_text(name))

    monitor = document_of("monitor", "a 24-bit panel takes 24, and no frc")
    monitor["output"]["bits"] = 24
    assert monitor["stage"].pop()["kind"] == "frc"
    compensate = document_of("compensate", "[1, 1] needs a [memory]")
    compensate["stage"][0]["block"] = [1, 1]
    compensate["memory"] = {"kind": "axi", "data_bits": 128}
    for document in (monitor, compensate):
        assert Plan(design_from(document)).warnings == []


def test_advice_is_found_in_each_of_its_forms():
    text = """[output]
a = 2     # 1, 2 or 4
b = "x"   # or "y" with c = 3, or d = true
e = 0.5   # eases it; 0 is off
# For long cables, set a = 3 and f = [1, 2].
# g = "file.csv"   # from elsewhere
"""
    assert [edits[0].keys for edits in advice_in(text)] == [
        *({"a": 1}, {"a": 2}, {"a": 4}, {"b": "y", "c": 3}, {"d": True}, {"e": 0}),
        *({"a": 3, "f": [1, 2]}, {"g": "file.csv"}),
    ]
