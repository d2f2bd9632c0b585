"""sensor.md, "The mask"."""

from collections import defaultdict

from ..entropy import Counter, Mixer, RangeDecoder, counters

# The x and y of a sheet's holes.
Holes = set[tuple[int, int]]
NO_GUIDE = 2


class MaskDecoder:
    def __init__(self, stream: bytes) -> None:
        self.coder = RangeDecoder(stream)
        self.calm = [counters(3) for _ in range(2)]
        self.tables: list[defaultdict[int, Counter]] = [defaultdict(Counter) for _ in range(5)]
        self.mixers = [[Mixer(5) for _ in range(3)] for _ in range(4)]

    def sheet(self, width: int, rows: int, earlier: Holes | None) -> Holes:
        holes: Holes = set()
        for y in range(rows):
            for x in range(width):
                if self.is_as_west(x, y, holes, earlier) == ((x - 1, y) in holes):
                    holes.add((x, y))
        return holes

    def is_as_west(self, x: int, y: int, holes: Holes, earlier: Holes | None) -> int:
        left = sum(((x - 1 - k, y) in holes) << k for k in range(4))
        above = [sum(((x + 3 - k, y - 1 - r) in holes) << k for k in range(7)) for r in range(3)]
        guide = NO_GUIDE
        missed = 0
        if earlier is not None:
            guide = (x, y) in earlier
            west, north = ((place in earlier) != (place in holes) for place in ((x - 1, y), (x, y - 1)))
            missed = west + 2 * north
        if (left, above[0], above[1]) in ((0, 0, 0), (15, 127, 127)):
            return self.coder.counted(self.calm[left & 1][guide])

        nearest = (left & 1) + 2 * ((above[0] >> 2) & 7)
        near = (left & 3) + 4 * ((above[0] >> 1) & 31) + 128 * ((above[1] >> 2) & 7)
        contexts = (
            4 * (nearest + 16 * missed) + guide,
            4 * near + guide,
            4 * near + x % 2 + 2 * (y % 2),
            left + 2**4 * above[0] + 2**11 * ((above[1] >> 1) & 31),
            left + 2**4 * above[0] + 2**11 * above[1] + 2**18 * above[2],
        )
        opinions = [self.tables[i][(context * 0x9E3779B1 % 2**32) >> 18] for i, context in enumerate(contexts)]
        return self.coder.mixed(self.mixers[missed][guide], opinions, memory=255, slowness=6)
