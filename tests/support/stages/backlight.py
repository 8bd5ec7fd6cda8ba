from support import pick


def draw(random, video, folder):
    if not 2 <= video.bits <= 12:
        return None
    keys = {
        "kind": "backlight",
        "clip": pick(random, 0.0, 0.005, 0.2, 0.2, 0.4),
        "floor": pick(random, 0.0, 0.02, 0.1),
        "slew": pick(random, 0.1, 0.3, 1.0, 1.0),
        "gamma": float(random.uniform(1, 3)),
        "duty_bits": pick(random, 6, 8, 10),
        "bins": pick(random, 4, 16, 64),
        "rise": pick(random, None, 0.2, 1.0),
        "hold": pick(random, None, 0.01, 0.03),
        "highlights": pick(random, None, 0.5, 0.9),
        "headroom": pick(random, 0.0, 0.05),
        "response": pick(random, None, "modelled", "modelled"),
    }
    if random.random() < 0.35:
        return keys
    zones = [int(random.integers(1, min(side, 6) + 1)) for side in (video.width, video.height)]
    keys |= {"zones": zones, "spread": pick(random, True, False)}
    return keys | {"light_spread": pick(random, None, 0.5, 0.8, 2.0) if max(zones) > 1 else None}


def off_chip(random, video, keys, bus):
    return {**keys, "same_frame": True}
