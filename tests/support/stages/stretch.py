from support import pick


def draw(random, video, folder):
    if video.bits > 12:
        return None
    return {
        "kind": "stretch",
        "regions": pick(random, 2, 5, 32, int(random.integers(2, 33))),
        "measure": pick(random, "luma", "max"),
        "min_slope": pick(random, 0.75, 0.0, 1.0, float(random.random())),
        "max_slope": pick(random, 1.5, 16.0, 1.0, float(random.uniform(1, 4))),
        "ends": pick(random, "fit", "fit", "free"),
        "smoothing": pick(random, 0.0, 0.75, float(random.random())),
        "scene_cut": pick(random, 0.1, 0.3, 1.0),
        "color": pick(random, "channel", "channel", "hue"),
        "skip_bars": pick(random, False, True),
        "out_bits": video.bits + pick(random, 0, 0, 1, 4),
    }


def off_chip(random, video, keys, bus):
    return {**keys, "same_frame": True}
