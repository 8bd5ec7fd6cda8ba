import numpy as np

from support import pick


def draw(random, video, folder):
    bits, top = video.bits, video.top
    if bits >= 16:
        return None
    word_bits = int(random.integers(1, bits + 1))
    signed = bool(random.integers(2))
    int_bits = int(random.integers(signed, word_bits + 1))
    block = [pick(random, 1, 1, 2, 3, 4, 5, 16), pick(random, 1, 2, 3)]
    grays = sorted({int(gray) for gray in random.integers(1, top + 1, 5)})
    choice, values = pick(
        random,
        ({}, 1),
        ({"bands": grays[:2]}, len(grays[:2]) + 1),
        ({"anchors": grays}, len(grays)),
        ({"step": top // 2 + 1}, 2),
    )
    shape = (values, -(-video.height // block[1]), -(-video.width // block[0]), 3)
    words = random.integers(0, 1 << word_bits, shape) - (signed << word_bits - 1)
    path = folder / f"map{random.integers(1 << 30)}.npy"
    np.save(path, words * 2.0 ** (int_bits - word_bits))
    return {
        "kind": "compensate",
        "map": str(path),
        "block": block,
        "word_bits": word_bits,
        "int_bits": pick(random, int_bits, "auto"),
        "signed": signed,
        "rounding": pick(random, "nearest", "down", "safe"),
        "frac_bits": int(random.integers(min(4, 16 - bits))),
        "overflow": pick(random, "saturate", "extend"),
        "keep_black": bool(random.integers(2)),
        "interpolate": pick(random, True, True, False),
        **choice,
    }


def off_chip(random, video, keys, bus):
    # Only a bus can put a map into memory.
    return {**keys, "storage": "stream" if bus == "none" else "memory"}
