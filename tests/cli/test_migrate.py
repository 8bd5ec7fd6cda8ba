"""`tconkit migrate` changes a file's format, and nothing of its hardware but the id."""

import json
import shutil
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pytest

from support import release
from tconkit.design import load_plan

PINNED = json.loads((release.HERE / "pinned.json").read_text())["designs"]
OLD = """# My television.
format = 1  # keep me
name = "tv"

[video]
width = 8
height = 4
bits = 6

[[stage]]
kind = "pair"      # for the side
smooth = true

# The drivers have four bits.
[[stage]]
kind = "frc"
"""
NEW = """# My television.
format = 2  # keep me
name = "tv"

[video]
width = 8
height = 4
bits = 6

[[stage]]
kind = "pair"      # for the side
smooth = true
detail = false             # format 1's default
solver = "gray"            # format 1's default

# The drivers have four bits.
[[stage]]
kind = "frc"
full_range = false         # format 1's default
"""


@pytest.fixture
def old(tconkit):
    Path("tv.toml").write_text(OLD)
    return Path("tv.toml")


def test_it_keeps_comments_and_says_what_to_delete(tconkit, old):
    before = load_plan(old).control.params.identity
    assert tconkit("check", "tv.toml")[1].count("tconkit migrate tv.toml") == 1
    status, printed, warned = tconkit("migrate", "tv.toml")
    assert (status, warned, old.read_text()) == (0, "", NEW)
    after = load_plan(old).control.params.identity
    assert f"control.id changes from {before:#010x} to {after:#010x}" in printed
    advice = [" ".join(line.split()) for line in printed.partition("best deleted:")[2].splitlines()]
    assert "[[stage]] 1 (pair) detail = false without it, text and thin lines stay sharp" in advice
    assert "migrate" not in tconkit("check", "tv.toml")[1]
    assert "already" in tconkit("migrate", "tv.toml")[1] and old.read_text() == NEW


def contents(value):
    """A block's parameters in a form that can be compared, less its warnings."""
    if is_dataclass(value):
        names = (field.name for field in fields(value) if field.name != "warnings")
        return type(value), {name: contents(getattr(value, name)) for name in names}
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    return [contents(item) for item in value] if isinstance(value, tuple | list) else value


@pytest.mark.slow
@pytest.mark.parametrize("name", PINNED)
def test_a_released_design_keeps_its_ports_addresses_and_pixels(tconkit, name):
    shutil.copytree(release.HERE, "old")
    original = Path("old/designs", f"{name}.toml")
    text = original.read_bytes()
    assert tconkit("migrate", str(original), "-o", "new/tv.toml")[0] == 0
    assert original.read_bytes() == text
    plan, pinned = load_plan("new/tv.toml"), PINNED[name]
    assert plan.design.format == 2
    assert release.ports(plan) == pinned["ports"]
    assert release.addresses(plan) == pinned["addresses"]
    # Models and cores are made from nothing else, so this holds pixels and waveforms at any size.
    assert contents(plan.blocks) == contents(load_plan(original).blocks)
    if plan.video.pixels < 10_000:
        assert release.pixels(plan) == pinned["pixels"]


@pytest.mark.parametrize(
    "tables",
    [
        'stage = [{ kind = "backlight" }, {kind="frc"}]\n'
        'output = { kind = "drivers", mode = "640x480@60" }\n',
        'output.kind = "drivers"\noutput.mode = "640x480@60"\n[[stage]]\n  kind = "backlight"',
        '[[stage]]\nkind = "backlight"\nzones = [\n  2, # across\n  2,\n]\n'
        '[output]\nkind = "drivers"\n[output.timing]\nh_front = 16\nh_sync = 96\nh_back = 48\n'
        "v_front = 10\nv_sync = 2\nv_back = 33\n",
    ],
    ids=["inline", "dotted", "nested"],
)
def test_every_way_of_writing_a_table_gets_its_keys(tconkit, old, tables):
    old.write_text(f'format = 1\nname = "tv"\nvideo = {{ width = 640, height = 480 }}\n{tables}')
    before = load_plan(old)
    assert tconkit("migrate", "tv.toml")[0] == 0
    after = load_plan(old)
    assert after.design.format == 2 and contents(after.blocks) == contents(before.blocks)


def test_line_ends_permissions_and_a_link_are_kept(tconkit, old):
    old.write_bytes(OLD.replace("\n", "\r\n").encode("utf-8-sig"))
    old.chmod(0o640)
    Path("link.toml").symlink_to(old)
    assert tconkit("migrate", "link.toml")[0] == 0
    assert old.read_bytes() == NEW.replace("\n", "\r\n").encode()
    assert (old.stat().st_mode & 0o777, Path("link.toml").is_symlink()) == (0o640, True)


def test_stages_that_stand_apart_stay_with_their_comments(tconkit, old):
    between = '# No bus.\n[control]\nbus = "none"\n\n# The drivers'
    old.write_text(OLD.replace("# The drivers", between))
    assert tconkit("migrate", "tv.toml")[0] == 0
    assert old.read_text() == NEW.replace("# The drivers", between)


@pytest.mark.parametrize(("remark", "encoding"), [("Мой экран", "cp1251"), ("表示、色", "cp932")])
def test_comments_in_an_old_code_page_keep_their_bytes(tconkit, old, remark, encoding):
    old.write_bytes(OLD.replace("My television", remark).encode(encoding))
    assert tconkit("migrate", "tv.toml")[0] == 0
    assert old.read_bytes() == NEW.replace("My television", remark).encode(encoding)


def test_a_list_of_files_keeps_its_comments_in_another_folder(tconkit, old):
    Path("names.h").write_text("#define WAKE 0x11\n")
    Path("start.c").write_text("void start(void) { write_command(WAKE); }\n")
    headers = 'list_headers = [\n  "names.h",  # from the maker\n]\n'
    output = '[output]\nkind = "rgb"\nmodeline = "1 8 28 48 68 4 24 26 46"\n'
    power = '[power]\nclock_mhz = 10\nspi = "4-wire"\nsetup = "start.c"\n'
    old.write_text(OLD + output + power + headers)
    assert tconkit("migrate", "tv.toml", "-o", "new/tv.toml")[0] == 0
    assert Path("new/tv.toml").read_text().endswith(headers.replace("names", "../names"))


def test_nothing_is_lost(tconkit, old, monkeypatch):
    Path("mine.toml").write_text("mine")
    status, _, message = tconkit("migrate", "tv.toml", "-o", "mine.toml")
    assert (status, "--force" in message, Path("mine.toml").read_text()) == (2, True, "mine")
    assert tconkit("migrate", "tv.toml", "-o", "mine.toml", "--force")[0] == 0
    assert (old.read_text(), Path("mine.toml").read_text()) == (OLD, NEW)

    def fill_the_disk(file, text, *given, **options):
        file.write_bytes(text[:20].encode())
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", fill_the_disk)
    assert tconkit("migrate", "tv.toml")[0] == 2
    assert (old.read_text(), set(Path().iterdir())) == (OLD, {old, Path("mine.toml")})


def test_a_file_with_a_mistake_is_left_alone(tconkit, old):
    old.write_text(OLD + "out_bits = 9\n")
    status, _, message = tconkit("migrate", "tv.toml")
    assert (status, "out_bits" in message, old.read_text()) == (2, True, OLD + "out_bits = 9\n")
