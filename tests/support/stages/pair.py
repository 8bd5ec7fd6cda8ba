import numpy as np

from support import pick


def draw(random, video, folder):
    if not 2 <= video.bits <= 12:
        return None
    members = int(random.integers(2, 5))
    layout = pick(random, "checker", "checker", "columns", "rows")
    keys = {"kind": "pair", "layout": layout, "members": members}
    keys["detail"], keys["smooth"] = (random.spawn(1)[0].random(2) < (0.6, 0.3)).tolist()
    if video.bits <= 8 and random.random() < 0.3:
        more = random.spawn(1)[0]
        keeps_hue = bool(more.random() < 0.5) and (keys["detail"] or layout != "checker")
        return {**keys, "solver": pick(more, "color", "gray"), "keep_hue": keeps_hue}
    grays = np.arange(video.top + 1)
    table = random.integers(0, video.top + 1, (len(grays), members))
    table[:, 0], table[:, -1] = random.integers(0, grays + 1), random.integers(grays, video.top + 1)
    path = folder / f"pair{random.integers(1 << 30)}.csv"
    np.savetxt(path, np.column_stack([grays, np.sort(table)]), fmt="%d", delimiter=",")
    return {**keys, "table": str(path)}


def off_chip(random, video, keys, bus):
    if keys["layout"] != "checker":
        return keys
    sequence = random.permutation([*range(keys["members"]), *[0] * random.integers(2)]).tolist()
    # In input frames: two at most, as the scenarios expect frames out for so few.
    window = pick(random, 1 / 2, 1, 4 / 3, 5 / 3, 2)
    return {
        **keys,
        "layout": "frames",
        "sequence": sequence,
        "out_fps": video.fps * len(sequence) / window,
        "opposed": pick(random, True, False),
    }
