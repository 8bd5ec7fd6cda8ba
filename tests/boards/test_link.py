"""The serial link, from the host's API to the RTL of a board and back."""

import numpy as np
import pytest
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from support import plan_of, random_frames, through_model
from support.boards import (
    STORE_DESIGN,
    SteppedPort,
    connection_to,
    pattern_frames,
    plan_from,
    settled,
    simulation_of,
    without_repeats,
)
from tconkit.boards.host.connection import Connection
from tconkit.boards.host.link import TRIES, Link, Refused, frame, unframe
from tconkit.design.errors import InputError
from tconkit.rtl.link.protocol import Space
from tconkit.rtl.link.uart import UartReceiver

PLAN = plan_from(STORE_DESIGN)
MAP = PLAN.registers["compensate.map"].address // 4
assert_equal = np.testing.assert_array_equal
seeded = settings(max_examples=60)
awkward_bytes = st.lists(st.sampled_from([0, 0xC0, 0xDB, 0xDC, 0xDD]) | st.integers(0, 255))


@pytest.fixture
def board():
    with simulation_of(PLAN, "icebreaker") as simulation:
        simulation.run(round(24e-6 * simulation.clock))  # a board stays in reset for 20 µs
        yield simulation


@pytest.fixture(scope="module")
def shared_board():
    with simulation_of(PLAN, "icebreaker") as simulation:
        yield simulation


def exchange(board, line):
    """The bodies of the replies to the bytes of `line`."""
    board.received.clear()
    board.send(line)
    board.run(120 * (len(line) + 20))
    board.shown.clear()
    return [unframe(piece) for piece in bytes(board.received).split(b"\xc0") if piece]


def test_the_checksum_is_crc16_genibus():
    assert frame(b"123456789") == b"\xc0123456789\xd6\x4e\xc0"


def test_marks_are_escaped_as_in_slip():
    assert frame(b"\xc0\xdb\xdc").startswith(b"\xc0\xdb\xdc\xdb\xdd\xdc")


@seeded
@given(awkward_bytes.filter(bool).map(bytes), st.data())
def test_a_packet_survives_framing_and_a_lost_byte_never_makes_another(body, data):
    (piece,) = filter(None, frame(body).split(b"\xc0"))
    assert unframe(piece) == body
    lost = data.draw(st.integers(0, len(piece) - 1))
    assert unframe(piece[:lost] + piece[lost + 1 :]) in (None, body)


@pytest.mark.parametrize("clocks_per_bit", [8, 12.5, 60])
@pytest.mark.parametrize("error", [-0.025, 0.025])
def test_the_uart_takes_a_rate_that_is_off_and_ignores_a_glitch(clocks_per_bit, error):
    uart, sent, got = UartReceiver(clocks_per_bit), [0x00, 0xFF, 0x55, 0x80, 0x01], []
    bits = [bit for byte in sent for bit in (0, *(byte >> n & 1 for n in range(8)), 1)] + [1]
    bit_time = clocks_per_bit * (1 + error)
    levels = [1] * 5 + [0] + [1] * round(bit_time)
    levels += [bits[int(clock / bit_time)] for clock in range(int(len(bits) * bit_time))]

    async def bench(context):
        for level in levels:
            context.set(uart.line, level)
            *_, valid, byte = await context.tick().sample(uart.o.valid, uart.o.p)
            got.extend([byte] * valid)

    simulator = Simulator(uart)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert got == sent


def test_a_read_of_the_id_has_the_documented_bytes(board):
    identity = PLAN.control.params.identity.to_bytes(4)
    assert exchange(board, frame(bytes([7, 0x03, 0, 0, 0, 0, 0]))) == [b"\x07" + identity + b"\0"]


def test_every_single_loss_or_flip_in_a_request_is_dropped(board):
    line = frame(bytes([1, 0x10]) + MAP.to_bytes(4) + b"\x05")
    for place in range(1, len(line) - 1):
        assert exchange(board, line[:place] + line[place + 1 :]) == []
        assert exchange(board, line[:place] + bytes([line[place] ^ 4]) + line[place + 1 :]) == []
    assert Link(SteppedPort(board)).read(MAP, 1, 4).tolist() == [0]


def test_a_repeated_write_is_answered_but_not_carried_out(board):
    def write(number, value):
        return exchange(board, frame(bytes([number, 0x10]) + MAP.to_bytes(4) + bytes([value])))

    assert write(0, 5) == write(0, 6) == [b"\0\0"]
    assert Link(SteppedPort(board)).read(MAP, 1, 4).tolist() == [5]


def test_the_longest_packet_is_taken_and_a_longer_one_dropped(board):
    def write(length):
        return exchange(board, frame(bytes([length % 256, 0x14]) + bytes(length - 4)))

    assert write(511) == [b"\xff\0"]
    assert write(512) == write(1040) == []
    assert write(9) == [b"\x09\0"]


@pytest.mark.slow
@seeded
@given(noise=awkward_bytes.map(bytes), is_checked=st.booleans())
def test_nothing_on_the_line_stops_the_link(shared_board, noise, is_checked):
    shared_board.send(frame(noise) if is_checked else noise)
    assert connection_to(shared_board, PLAN).get("compensate.saturated") in (0, 1)
    shared_board.shown.clear()


class TricklingPort(SteppedPort):
    in_waiting = 0  # so that bytes are read one at a time


@pytest.mark.parametrize("left", [[0], [1], [2], [0, 1], [1, 2], [2, 0], [2, 3], [255, 0]])
def test_replies_left_by_an_earlier_program_are_not_taken_for_ours(board, left):
    for number in left:
        board.send(frame(bytes([number, 0x10]) + (200).to_bytes(4) + b"\1"))  # which is refused
        board.run(4000)
    assert board.received.count(0xC0) == 2 * len(left)
    link = Link(TricklingPort(board))
    link.write(MAP, [5], 4)
    assert link.read(MAP, 1, 4).tolist() == [5]


def damage(random, share):
    def damaged(data):
        out = bytearray()
        for byte in data:
            faults = ([], [byte, byte], [byte ^ 1 << random.integers(8)], [0xC0])
            out.extend(faults[random.integers(4)] if random.random() < share else [byte])
        return bytes(out)

    return damaged


@pytest.mark.slow_but("0")
@pytest.mark.parametrize("seed", range(4))
def test_tables_and_pictures_cross_a_line_that_damages_bytes(board, seed):
    random, port = np.random.default_rng(seed), SteppedPort(board)
    host, picture = Connection(PLAN, port, timeout=1000), random_frames(PLAN, 1, seed)[0]
    table = random.integers(0, 16, (3, 16))
    port.outward, port.inward = damage(random, 0.002), damage(random, 0.02)
    for _ in range(3):
        host.load("gamma.table", table)
        host.show(picture)
        assert_equal(host.get("gamma.table"), table)
        assert_equal(settled(board), table[np.arange(3), picture])
    assert host._link.repeats > 0
    # A repeated packet of pixels would have made a frame too long.
    assert [host.get(f"control.{fault}") for fault in ("missing_start", "short_frame")] == [0, 0]


def test_a_dead_line_gives_up_with_advice(board):
    port, sent = SteppedPort(board), []
    port.outward = lambda data: sent.append(data) or b""
    with pytest.raises(InputError, match=r"does not answer.*baud"):
        Connection(PLAN, port)
    assert len(sent) == TRIES


@pytest.mark.parametrize("rate", [1_000_000, 115_200])
def test_the_rate_of_the_board_is_found_and_kept(board, rate):
    port, rates = SteppedPort(board), []
    port.baudrate = 1_000_000
    port.outward = lambda data: data if port.baudrate == rate else bytes(len(data))
    host = Connection(PLAN, port, other_rates=[115_200])
    port.outward = lambda data: rates.append(port.baudrate) or data * (len(rates) > 1)
    assert host.get("control.id") == PLAN.control.params.identity
    assert rates == [rate, rate]


def test_a_board_with_another_design_is_refused(board):
    with pytest.raises(InputError, match="runs another design"):
        connection_to(board, plan_from(STORE_DESIGN.replace('"stored"', '"other"')))


def test_an_empty_address_is_refused_and_the_link_goes_on(board):
    link = Link(SteppedPort(board))
    for access in (lambda: link.read(200, 4, 32), lambda: link.write(0, [1, 1], 32)):
        with pytest.raises(Refused):
            access()
    assert link.read(1, 1, 1).tolist() == [0], "the burst went on to control.hold"


def test_codes_outside_a_picture_are_refused_at_once(board):
    link = Link(SteppedPort(board))
    for _ in ("after reset", "after the pattern is back"):
        with pytest.raises(Refused):
            link.write(0, [1, 2, 3], 4, Space.PICTURE_CODES)
        link.write(0, 0, 1, Space.PICTURE_START)
        link.write(0, [1, 2, 3], 4, Space.PICTURE_CODES)
        link.write(0, 0, 8, Space.PATTERN)


def test_a_picture_that_was_broken_off_is_never_shown(board):
    host, picture = connection_to(board, PLAN), random_frames(PLAN, 1)[0]
    host.show_pattern("bars")
    bars = pattern_frames(PLAN, 1, pattern="bars")[0]
    assert_equal(settled(board, 6), bars)
    host._link.write(0, 0, 1, Space.PICTURE_START)
    host._link.write(0, np.full(100, 9), 4, Space.PICTURE_CODES)
    host.show(picture)
    shown = board.frames(len(board.shown) + 4)
    assert_equal(without_repeats(shown), [bars, picture])
    host.show_pattern("bars")
    assert_equal(settled(board, 6), bars)


def test_changes_made_together_wait_for_each_other(board):
    host = connection_to(board, PLAN)
    host.show_pattern("flat", gray=5)
    with host.together():
        host.load("gamma.table", np.full(16, 9))
        assert (settled(board, 6) == 5).all()
        assert host.get("control.pending") == 1
    assert (settled(board) == 9).all()


def test_a_map_loads_from_grays_with_its_split(board, tmp_path):
    host, values = connection_to(board, PLAN), np.array([[0, 1, 2], [3, 4, 5]])
    np.save(tmp_path / "map.npy", values)
    host.show_pattern("flat", gray=6)
    host.load("compensate.map", tmp_path / "map.npy")
    assert host.get("compensate.int_bits") == 3
    assert_equal(host.get("compensate.map")[0, ..., 1], 2 * values)
    assert_equal(settled(board, 6)[..., 2], 6 + np.kron(values, np.ones((4, 4))))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda host: host.get("gama.bypass"), "did you mean gamma.bypass"),
        (lambda host: host.set("gamma.bypass", 2), "use 0 to 1"),
        (lambda host: host.set("gamma.bypass", -1), "use 0 to 1"),
        (lambda host: host.set("control.id", 0), "read-only"),
        (lambda host: host.set("gamma.table", 0), "use load"),
        (lambda host: host.load("gamma.bypass", [0]), "no table or map"),
        (lambda host: host.load("gamma.table", np.zeros(15)), r"takes \(3, 16\)"),
        (lambda host: host.load("gamma.table", np.arange(1, 17)), r"entry \[15\] is 16"),
        (lambda host: host.show(np.zeros((8, 11, 3), int)), r"shaped \(8, 12, 3\)"),
        (lambda host: host.show_pattern("zebra"), "use one of card"),
    ],
)
def test_bad_input_is_refused_before_anything_is_sent(board, call, message):
    port = SteppedPort(board)
    host = Connection(PLAN, port)
    port.outward = lambda data: pytest.fail("it was sent")
    with pytest.raises(InputError, match=message):
        call(host)


@pytest.mark.slow
def test_a_picture_of_deep_codes_and_odd_width_arrives_at_two_pixels_a_clock():
    output = {"kind": "rgb", "modeline": "25 7 9 11 20 4 6 8 12"}
    stages = {"kind": "store"}, {"kind": "frc", "pattern": "spatial"}
    plan = plan_of(*stages, width=7, bits=10, pixels_per_clock=2, tables={"output": output})
    picture = random_frames(plan, 1)
    with simulation_of(plan, "ulx3s-25f") as board:
        connection_to(board, plan).show(picture[0])
        assert_equal(settled(board), through_model(plan, picture)[0])
