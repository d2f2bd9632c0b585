"""entropy.md, "The general coder": its stretches. A modelled byte is in general_model.py."""

from .entropy import Counter, RangeDecoder, counters
from .errors import require
from .general_model import ByteModel

MODELLED, PLAIN, COPY = range(3)


class Habit:
    def __init__(self) -> None:
        self.last = 0
        self.counter = Counter()
        self.tree = counters(32)

    def decode(self, coder: RangeDecoder) -> int:
        if coder.counted(self.counter):
            self.last = coder.number(self.tree)
        return self.last


def decode_general(stream: bytes, count: int) -> bytes:
    coder = RangeDecoder(stream)
    model = ByteModel(coder, count)
    text = model.text
    ways = [counters(4) for _ in range(3)]
    lengths = [Habit() for _ in range(3)]
    distances = [Habit() for _ in range(3)]
    way = MODELLED
    work = 65536 + 1024 * len(stream)
    while len(text) < count:
        way = coder.symbol(ways[way], 2)
        require(way <= COPY, "a stretch's way is unknown")
        length = lengths[way].decode(coder)
        require(length > 0, "a stretch is empty")
        require(length <= count - len(text), "a stretch passes the field's end")
        distance = 0
        if way != PLAIN:
            distance = distances[way].decode(coder)
            require(distance > 0, "a stretch's distance is 0")
        work -= 1 if way == COPY else length
        require(work >= 0, "a stream asks for too much work")
        if way == COPY:
            require(distance <= len(text), "a stretch copies from before the start")
            for _ in range(length):
                text.append(text[-distance])
            for match in model.matches:
                match.move_to(len(text) - distance, streak=0)
        else:
            for _ in range(length):
                text.append(model.modelled_byte(distance) if way == MODELLED else coder.plain(8))
                model.follow()
    return bytes(text)
