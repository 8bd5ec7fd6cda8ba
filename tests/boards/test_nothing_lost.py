"""What is saved from a board is restored exactly, and a write that is cut short is undone."""

from contextlib import contextmanager

import numpy as np
import pytest

from support import plan_of
from support.boards import STORE_DESIGN, SteppedPort, plan_from, settled, simulation_of
from tconkit.boards.host.connection import Connection
from tconkit.design.errors import InputError

PLAN = plan_from(STORE_DESIGN)
assert_equal = np.testing.assert_array_equal
RAMP = [list(range(16))] * 3


@pytest.fixture
def board(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_state_path", lambda name: tmp_path / "state")
    with simulation_of(PLAN, "icebreaker") as simulation:
        simulation.run(round(24e-6 * simulation.clock))  # a board stays in reset for 20 µs
        yield simulation


def connection(board, plan=PLAN):
    port = SteppedPort(board)
    port.name = "a port"
    return Connection(plan, port, timeout=1000), port


@pytest.fixture
def ctl(board, tconkit, tmp_path, monkeypatch):
    @contextmanager
    def connect(*arguments, **options):
        yield connection(board)[0]

    monkeypatch.setattr("tconkit.boards.host.connection.connect", connect)
    (tmp_path / "design.toml").write_text(STORE_DESIGN)
    return lambda *words: tconkit("ctl", "design.toml", "--port", "a port", *words)


def fail_at(port, request, *, for_good=False):
    """Raise in place of sending that request, as Ctrl-C does; or from then on, as a lost port."""
    sent = []

    def outward(data):
        sent.append(data)
        if for_good and len(sent) > request:
            raise OSError("the port is gone")
        if len(sent) == request + 1:
            raise KeyboardInterrupt
        return data

    port.outward = outward


@pytest.mark.parametrize("name", ["gamma.table", "compensate.map"])
def test_load_restores_what_get_saved(board, ctl, name):
    host = connection(board)[0]
    words = np.random.default_rng(0).integers(0, 4, host.get(name).shape)
    host.load(name, words)
    host.set("compensate.int_bits", 3)
    assert ctl("get", name, "-o", "saved.npy")[0] == 0
    assert_equal(np.load("saved.npy"), words)
    host = connection(board)[0]
    host.load(name, 0 * words)
    host.set("compensate.int_bits", 1 if "map" in name else 3)
    assert ctl("load", name, "saved.npy")[0] == 0
    host = connection(board)[0]
    assert_equal(host.get(name), words)
    assert host.get("compensate.int_bits") == 3


def test_words_with_no_format_are_refused_with_the_fix(board, ctl):
    words = np.full((1, 2, 3, 3), 12, np.uint32)
    np.save("old.npy", words)
    status, _, message = ctl("load", "compensate.map", "old.npy")
    assert status == 2 and "--words" in message and "floats" in message
    assert not connection(board)[0].get("compensate.map").any()
    assert ctl("load", "compensate.map", "old.npy", "--words")[0] == 0
    assert_equal(connection(board)[0].get("compensate.map"), words)


def test_a_design_reads_a_saved_map_as_grays(tmp_path):
    # With 2 + 2 bits, 0b0110 is 1.5 and 0b1110 is -0.5.
    with (tmp_path / "saved.npy").open("wb") as file:
        np.save(file, np.array([[[[0b0110, 0b1110, 0]]]], np.uint32))
        file.write(b"\ntconkit map: word_bits=4 int_bits=2 signed=1\n")
    keys = {"map": str(tmp_path / "saved.npy"), "block": [8, 4], "signed": True, "int_bits": 4}
    (stage,) = plan_of({"kind": "compensate", **keys}).stages
    assert stage.params.words.ravel().tolist() == [24, 256 - 8, 0]


@pytest.mark.slow_but("interrupted")
@pytest.mark.parametrize("for_good", [False, True], ids=["interrupted", "link lost"])
def test_a_load_that_stops_at_any_request_shows_no_part_of_its_table(board, for_good):
    connection(board)[0].show_pattern("flat", gray=5)
    settled(board)
    # It reads and sets hold, reads three columns, writes three, and clears hold.
    for request in range(9):
        host, port = connection(board)
        board.shown.clear()
        fail_at(port, request, for_good=for_good)
        with pytest.raises((KeyboardInterrupt, OSError)):
            host.load("gamma.table", np.full(16, 9))
        later = connection(board)[0]
        assert later.restored == (["gamma.table"] if for_good and request >= 5 else [])
        assert (later.get("control.hold"), later.get("gamma.table").tolist()) == (0, RAMP)
        assert (np.array(board.frames(len(board.shown) + 2)) == 5).all()


def test_clearing_hold_by_hand_commits_nothing_of_a_lost_load(board, ctl):
    host, port = connection(board)
    fail_at(port, 6, for_good=True)
    with pytest.raises(OSError, match="gone"):
        host.load("gamma.table", np.full(16, 9))
    status, _, warning = ctl("set", "control.hold", 0)
    assert status == 0 and "gamma.table" in warning
    assert connection(board)[0].get("gamma.table").tolist() == RAMP


def test_the_same_connection_undoes_a_lost_load_before_it_writes(board):
    host, port = connection(board)
    fail_at(port, 6, for_good=True)
    with pytest.raises(OSError, match="gone"):
        host.load("gamma.table", np.full(16, 9))
    port.outward = lambda data: data
    host.set("control.hold", 0)
    assert host.get("gamma.table").tolist() == RAMP


def test_an_error_undoes_its_own_group_and_keeps_earlier_held_changes(board):
    host = connection(board)[0]
    host.set("control.hold", 1)
    host.set("compensate.keep_black", 0)
    with pytest.raises(InputError), host.together():
        host.load("compensate.map", np.ones((1, 2, 3, 3)))
        host.set("gamma.bypass", 1)
        host.set("gamma.bypass", 2)
    names = ("control.hold", "compensate.keep_black", "gamma.bypass")
    assert [host.get(name) for name in names] == [1, 0, 0]
    assert not host.get("compensate.map").any()
