"""The `ddp` input in Verilator: what it shows and counts for all that a network can bring."""

import zlib

import numpy as np
import pytest

from support import plan_of, random_frames, rig_of, through_rig
from support.ddp import PATIENCE, SIZE, A, B, C, D, Wall, cut, design, patched
from support.network import (
    EVERYONE,
    INPUT,
    arp,
    ddp,
    library_packets,
    noise,
    ping,
    udp,
)
from tconkit.sim.inputs.ddp.ethernet import PREAMBLE, on_wire, rgmii_rows


@pytest.fixture
def wall():
    with rig_of(design()) as rig:
        yield Wall(rig)


def test_the_librarys_pictures_and_partial_updates(wall):
    wall.send(*library_packets((A, 0), (B, 0)))
    assert wall.shown() == [A, B]
    wall.send(*library_packets((C[:2000], 1001), (b"\1", SIZE - 1)))
    first = patched(B, 1001, C[:2000])
    assert wall.shown() == [first, patched(first, SIZE - 1, b"\1")]
    assert wall.counts() == {"packets": 9, "pictures": 4}


def test_what_was_never_sent_is_black_and_nothing_is_shown_before_a_push(wall):
    wall.send(ddp(1500, b"abcde"))
    assert wall.shown() == []
    wall.send(ddp(push=True))
    assert wall.shown() == [patched(bytes(SIZE), 1500, b"abcde")]


@pytest.mark.parametrize("size", [97, 512, 1024, 1410, SIZE])
def test_packets_of_any_size_split_pixels_and_words(wall, size):
    wall.send(*cut(A, size), *cut(B, size))
    assert wall.shown() == [A, B]


def test_xlights_pushes_all_its_displays_with_a_broadcast(wall):
    wall.send(*(ddp(at, A[at : at + 1410], number=1 + at // 1410) for at in range(0, SIZE, 1410)))
    wall.frames(udp(ddp(push=True), EVERYONE, {"dst": "255.255.255.255"}))
    assert wall.shown() == [A]


def test_other_forms_of_a_good_packet(wall):
    wall.frames(
        udp(ddp(0, A[:1001], flags=0x50)),
        udp(ddp(1001, A[1001:2002], to=255)),
        udp(ddp(2002, A[2002:3003]), chksum=0),
        udp(ddp(3003, A[3003:-1]) + b"more than it says"),
        udp(ddp(SIZE - 1, A[-1:], flags=0x50)) + b"a trailer",
    )
    wall.bursts(on_wire(udp(ddp(1 << 31, push=True)))[6:])
    assert wall.shown() == [A]


def test_any_order_twice_and_overlapping(wall):
    random, picture = np.random.default_rng(1), bytes(SIZE)
    for round_number in range(6):
        packets = []
        for n in range(12):
            edge = int(random.choice([0, 1024, 2048, 4096, SIZE, random.integers(SIZE)]))
            offset = min(max(edge + int(random.integers(-5, 6)), 0), SIZE - 1)
            length = int(random.choice([1, 2, 3, 4, 5, 1019, 1024, random.integers(1, 1441)]))
            data = noise(min(length, SIZE - offset), 100 * round_number + n)
            picture = patched(picture, offset, data)
            packets += [ddp(offset, data)] * int(random.integers(1, 3))
        wall.send(*packets, ddp(push=True), gap=600)
        assert wall.shown(3000) == [picture]


@pytest.mark.parametrize(
    "numbers",
    [lambda n: (n + 10) % 15 + 1, lambda n: 9],
    ids=["each packet, past 15", "each picture, as LedFx"],
)
def test_a_push_waits_for_the_packets_that_it_overtook(wall, numbers):
    *data, push = cut(A, 533, numbers)
    wall.send(push, push, *reversed(data))
    assert wall.shown() == [A]


@pytest.mark.parametrize("order", ["0021", "0201", "2021", "0221"])
def test_a_packet_that_comes_twice_does_not_stand_for_one_that_is_late(wall, order):
    packets = cut(A, SIZE // 3, lambda n: n + 1)
    wall.frames(arp())
    wall.send(*(packets[int(n)] for n in order))
    assert wall.shown() == [A]


def test_nor_do_those_of_a_picture_whose_push_was_lost(wall):
    a, b = cut(A, 1440, lambda n: n + 1), cut(B, 1440, lambda n: n + 4)
    wall.send(a[0], a[1], b[0], b[2], b[1])
    assert wall.shown() == [B]


def test_a_whole_picture_does_not_wait_and_a_partial_one_not_for_ever(wall):
    wall.send(*cut(A, 1440, lambda n: n + 1))
    wall.rig.run(wall.rig.waiting + PATIENCE // 2)
    assert len(wall.rig.shown) == 1
    wall.send(ddp(3, b"new", push=True, number=4))
    wall.rig.run(PATIENCE)
    assert wall.counts()["pictures"] == 1
    assert wall.shown() == [A, patched(A, 3, b"new")]


@pytest.mark.parametrize(
    "numbers",
    [lambda picture, n: 0, lambda picture, n: picture + 1, lambda picture, n: 3 * picture + n + 1],
    ids=["none", "each picture", "each packet"],
)
def test_after_a_lost_packet_the_next_picture_is_right(wall, numbers):
    a, b, c = (cut(p, 1440, lambda n, k=k: numbers(k, n)) for k, p in enumerate((A, B, C)))
    wall.send(*a, *b[1:], *c)
    assert wall.shown() == [A, A[:1440] + B[1440:], C]
    wall.send(*a[:-1], *b)
    assert wall.shown() == [B]


def test_a_stalled_design_gets_untorn_pictures_and_then_the_newest(wall):
    wall.rig.stalls = 1
    wall.send(*(packet for picture in (A, B, C, D) for packet in cut(picture, 1440)))
    wall.send(*cut(A, 1440)[:-1])
    wall.rig.run(wall.rig.waiting + 2000)
    wall.rig.stalls = 0.5
    assert wall.shown() == [A, D]
    assert wall.counts() == {"packets": 14, "pictures": 4, "skipped_pictures": 2}


EVIL = ddp(9, b"\xee" * 30, push=True)


def flipped(data, place):
    return patched(data, place, bytes([data[place] ^ 1]))


def unpadded(frame):
    return PREAMBLE + frame + zlib.crc32(frame).to_bytes(4, "little")


BAD = {
    "dropped_damaged": [
        flipped(on_wire(udp(EVIL)), 70),
        flipped(on_wire(arp()), 71),
        on_wire(udp(EVIL))[:-1],
        unpadded(udp(ddp(9, b"\xee" * 7, push=True))),
        unpadded(udp(EVIL)[:1]),
    ],
    "dropped_checksum": [
        *(on_wire(flipped(udp(EVIL), place)) for place in (15, 24, 25, 29, 35, 40, 41, 60, 81)),
        on_wire(flipped(ping(b"odd"), 44)),
    ],
    "dropped_malformed": [
        on_wire(udp(EVIL)[:-1]),
        on_wire(udp(EVIL[:-1])),
        on_wire(udp(EVIL[:9])),
        on_wire(udp(b"")),
        on_wire(udp(ddp(push=True, flags=0x50)[:-1])),
        on_wire(udp(ddp(9, b"\xee", push=True, length=0xFFFF))),
        on_wire(udp(EVIL, len=8 + len(EVIL) + 1)),
        on_wire(udp(EVIL[:-4], len=8 + len(EVIL), chksum=0) + b"\xee" * 4),
        on_wire(udp(EVIL, ip={"len": 0})),
        on_wire(udp(EVIL, ip={"flags": "MF"})),
        on_wire(udp(EVIL, ip={"frag": 185})),
        *(on_wire(udp(ddp(9, b"\xee", push=True, flags=flags))) for flags in (0, 0x80, 0xC0)),
    ],
    "dropped_foreign": [
        on_wire(udp(EVIL, dport=4049)),
        on_wire(udp(EVIL, dport=4048 + 256)),
        on_wire(udp(EVIL, mac="02:00:c0:00:02:33")),
        on_wire(udp(EVIL, mac="06:00:c0:00:02:32")),
        on_wire(udp(EVIL, ip={"dst": "192.0.2.51"})),
        on_wire(udp(EVIL, ip={"dst": "193.0.2.50"})),
        on_wire(udp(EVIL, EVERYONE, {"dst": "255.255.255.255"})),
        on_wire(udp(EVIL, ip={"proto": 6})),
        on_wire(patched(udp(EVIL), 12, b"\x86\xdd")),
        *(on_wire(udp(ddp(9, b"\xee", push=True, to=to))) for to in (0, 2, 251)),
        *(on_wire(udp(ddp(9, b"\xee", push=True, flags=flags))) for flags in (0x42, 0x44, 0x48)),
        on_wire(arp("192.0.2.51")),
        on_wire(ping(b"", type="echo-reply")),
    ],
}


@pytest.mark.parametrize("counter", BAD)
def test_bad_packets_change_nothing_and_are_counted(wall, counter):
    first, *rest = cut(A, 1440)
    wall.send(first)
    for count, burst in enumerate(BAD[counter], start=1):
        wall.bursts(burst)
        wall.rig.run(wall.rig.waiting + 50)
        assert wall.counts() == {"packets": 1, counter: count}
    wall.bursts(*BAD[counter], gap=8)
    wall.send(*rest)
    assert wall.shown() == [A]
    assert wall.counts() == {"packets": 3, "pictures": 1, counter: 2 * len(BAD[counter])}


def test_an_error_from_the_phy_drops_the_frame(wall):
    rows = rgmii_rows(on_wire(udp(EVIL)))
    rows[30] ^= 1 << 9
    wall.rig.send_rows(rows)
    wall.send(*cut(A, 1440))
    assert wall.shown() == [A]
    assert wall.counts() == {"packets": 3, "pictures": 1, "dropped_damaged": 1}


def test_a_frame_cut_anywhere_does_not_harm_the_next(wall):
    whole = on_wire(udp(EVIL))
    for n in range(1, len(whole)):
        wall.bursts(whole[:n], gap=8)
        wall.send(ddp(n, A[n : n + 1]))
    wall.bursts(PREAMBLE + noise(20_000, 0))
    wall.send(ddp(push=True))
    assert wall.shown() == [patched(bytes(SIZE), 1, A[1 : len(whole)])]


def test_pictures_come_through_a_flood_of_other_traffic(wall):
    junk = [burst for bursts in BAD.values() for burst in bursts] + [on_wire(ping(bytes(1400)))]
    for packet in (*cut(A, 1440), *cut(B, 1440)):
        wall.bursts(*junk, *[on_wire(arp())] * 10, on_wire(udp(packet)))
    assert wall.shown() == [A, B]


@pytest.mark.slow
@pytest.mark.parametrize("mhz", [100, 20])
def test_a_flood_of_good_packets_overflows_and_writes_no_wrong_byte(mhz):
    random = np.random.default_rng(2)
    offsets = [int(at) for at in random.integers(0, SIZE - 200, 40)]
    flood = [udp(ddp(at, A[at : at + 200], push=n % 8 == 0)) for n, at in enumerate(offsets)] * 5
    with rig_of(design(), clocks={"sync": mhz * 1e6}) as rig:
        wall = Wall(rig)
        wall.frames(*flood)
        wall.shown()
        wall.send(ddp(push=True))
        shown, sent = (np.frombuffer(p, np.uint8) for p in (wall.shown()[-1], A))
        assert ((shown == sent) | (shown == 0)).all()
        counts = wall.counts()
        assert counts["dropped_overflow"] > 20
        if mhz == 100:
            assert counts["packets"] + counts["dropped_overflow"] == len(flood) + 1
        wall.send(*cut(B, 30), gap=400)
        assert wall.shown() == [B]


def test_a_reset_within_a_packet_leaves_a_black_canvas(wall):
    wall.send(*cut(A, 1440), *cut(B, 1440)[:1])
    wall.rig.run((wall.rig.waiting - 700) * 4 // 5)
    wall.rig.reset()
    wall.rig.shown.clear()
    wall.send(ddp(5, b"abc", push=True))
    assert wall.shown() == [patched(bytes(SIZE), 5, b"abc")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "width", "height", "memory"),
    [
        ("pysim", 1, 1, {"kind": "bram"}),
        ("icarus", 5, 3, {"kind": "bram"}),
        ("verilator", 32, 32, {"kind": "axi"}),
        ("verilator", 40, 30, {"kind": "sdram", "power_up_us": 1}),
    ],
)
def test_other_sizes_memories_and_engines(engine, width, height, memory):
    plan = plan_of(
        width=width, height=height, fps=10_000, tables={"input": INPUT, "memory": memory}
    )
    frames = random_frames(plan, 1 if engine == "pysim" else 3)
    # At the video's rate the line is nearly always idle, which takes the other engines long.
    clocks = 12_500 if engine == "verilator" else 1000
    with rig_of(plan, engine) as rig:
        for frame in frames:
            rig.send_rows(rig.source.spread(frame, clocks))
        np.testing.assert_array_equal(through_rig(rig, [], len(frames)), frames)
