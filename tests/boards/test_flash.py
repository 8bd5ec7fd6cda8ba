"""`tconkit flash`, with scripts in place of the programmers."""

import json
import shlex

import pytest

from support.scripts import write_script
from tconkit.boards.description import Programmer, load_board
from tconkit.cli.main import run


@pytest.fixture
def flash(tmp_path, monkeypatch, capsys):
    """Runs it for a board, with only `tools` installed. Gives the status, the call and the text."""
    monkeypatch.setenv("PATH", str(tmp_path))
    out, calls = tmp_path / "my build", tmp_path / "calls"
    out.mkdir()
    (out / "a.bit").write_bytes(b"bits")

    def flash(board, *options, tools=("openFPGALoader", "iceprog"), complaint=None, status=1):
        programmer = load_board(board).model_dump(include=set(Programmer.model_fields))
        (out / "result.json").write_text(
            json.dumps({"bitstream": "a.bit", "programmer": programmer})
        )
        calls.write_text("")
        for tool in tools:
            ending = f"echo {shlex.quote(complaint)} >&2; exit {status}" if complaint else ""
            record = f'printf "%s\\n" {tool} "$@" > {shlex.quote(str(calls))}'
            write_script(tmp_path / tool, f"{record}\n{ending}")
        status = run(["flash", str(out), *options])
        *call, file = calls.read_text().splitlines() or [str(out / "a.bit")]
        assert file == str(out / "a.bit")
        printed = capsys.readouterr()
        return status, " ".join(call), printed.err or printed.out

    return flash


@pytest.mark.parametrize(
    ("arguments", "call", "place"),
    [
        (["ulx3s-85f"], "openFPGALoader -b ulx3s -m", "SRAM"),
        (["ulx3s-25f", "--write-flash"], "openFPGALoader -b ulx3s -f --verify", "flash"),
        (["colorlight-5a-75b"], "openFPGALoader -c ft232 -m", "SRAM"),
        (["colorlight-5a-75b", "--cable", "dirtyJtag"], "openFPGALoader -c dirtyJtag -m", "SRAM"),
        (["tang-nano-9k"], "openFPGALoader -b tangnano9k -m", "SRAM"),
        (["tang-nano-9k", "--write-flash"], "openFPGALoader -b tangnano9k -f --verify", "flash"),
        (["icebreaker"], "openFPGALoader -b ice40_generic -f --verify", "flash"),
        (["icebreaker", "--tool", "iceprog"], "iceprog", "flash"),
    ],
)
def test_it_loads_sram_where_it_can(flash, arguments, call, place):
    status, made, text = flash(*arguments)
    assert (status, made) == (0, call) and place in text


def test_it_takes_the_tool_that_is_installed(flash):
    assert flash("icebreaker", tools=["iceprog"])[:2] == (0, "iceprog")


@pytest.mark.parametrize(
    ("complaint", "advice"),
    [
        ("unable to open ftdi device: -3 (device not found)", "finds no cable"),
        ("unable to open ftdi device: -4 (usb_open() failed)", "udev rules"),
        ("Can't find iCE FTDI USB device (vendor_id 0x0403)", "no board, or has no permission"),
        ("Error: block protection is set", "--unprotect-flash"),
        ("something new", "status 1 (something new)"),
    ],
)
def test_a_failure_is_explained(flash, complaint, advice):
    status, _, text = flash("icebreaker", complaint=complaint)
    assert status == 2 and advice in text


# The tools' own words, from openFPGALoader's ice40.cpp, gowin.cpp and spiFlash.cpp, and iceprog.c.
@pytest.mark.parametrize(
    ("tool", "output", "advice"),
    [
        ("openFPGALoader", "Error: block protection is set\nWait for CDONE DONE", "--unprotect"),
        ("openFPGALoader", "Verification failed at 256\nWait for CDONE DONE", "does not hold"),
        ("openFPGALoader", "flash overflow\nWait for CDONE DONE", "larger than"),
        ("openFPGALoader", "write en: Error\nWait for CDONE DONE", "write en: Error"),
        ("openFPGALoader", "Erasing: [==  ] 50%\r\x1b[31mFail\x1b[0m", 'said "Fail"'),
        ("openFPGALoader", "Parse file FAIL", "Parse file FAIL"),
        ("openFPGALoader", "Wait for CDONE \x1b[31mFAIL\x1b[0m", "did not start"),
        ("openFPGALoader", "CRC check : FAIL\nRead: 0x00001234 checksum: 0x4321", "did not load"),
        ("iceprog", "cdone: high\nreset..\ncdone: low\nVERIFY OK\ncdone: low\nBye.", "not start"),
    ],
)
def test_a_failure_is_seen_though_the_tool_exits_with_0(flash, tool, output, advice):
    status, _, text = flash("icebreaker", tools=[tool], complaint=output, status=0)
    assert status == 2 and advice in text


@pytest.mark.parametrize(
    ("tool", "output"),
    [
        ("openFPGALoader", "flash chip unknown: use basic protection detection\nDone\nCDONE DONE"),
        ("openFPGALoader", "Done\nwriting verification not supported\nCRC check: Success"),
        ("iceprog", "cdone: low\nreset..\ncdone: low\nVERIFY OK\ncdone: high\nBye."),
    ],
)
def test_the_output_of_a_good_write_is_no_failure(flash, tool, output):
    assert flash("icebreaker", tools=[tool], complaint=output, status=0)[0] == 0


@pytest.mark.parametrize(
    ("options", "tools", "advice"),
    [
        ([], ["iceprog"], "needs openFPGALoader, which is not on the PATH"),
        (["--tool", "iceprog"], ["iceprog"], "iceprog cannot program this board"),
        (["--cable", "two words"], ["openFPGALoader"], "--cable"),
    ],
)
def test_nothing_runs_without_the_right_tool(flash, options, tools, advice):
    status, call, text = flash("ulx3s-25f", *options, tools=tools)
    assert (status, call) == (2, "") and advice in text


@pytest.mark.parametrize(
    ("record", "advice"),
    [
        (None, "holds no build"),
        ('{"engine": "verilator"}', "not the record of a build"),
        ("[", "not the record of a build"),
        ('{"bitstream": "gone.bit", "programmer": {}}', "gone.bit is missing"),
    ],
)
def test_a_folder_with_no_bitstream_is_refused(tmp_path, capsys, record, advice):
    if record:
        (tmp_path / "result.json").write_text(record)
    assert run(["flash", str(tmp_path)]) == 2
    assert advice in capsys.readouterr().err
