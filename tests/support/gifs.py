"""Making GIFs with every freedom that a writer has, and showing them as a browser does. It uses no part of iflow."""

import struct
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Habits:
    """How a writer makes its codes. The chances are for each code."""

    starts_clear: bool = True
    clears_at: int | None = 4096  # the table's size; None keeps a full table
    clear_chance: float = 0
    shorter_chance: float = 0
    takes_newest: bool = False  # of two entries with one string
    ending: tuple[str, ...] = ("end",)
    padding: int = 0
    surplus: bytes = b""
    cuts: tuple[int, ...] = (255,)


def codes_of(indices, root_bits, habits, rng):
    clear, bits, value, count = 1 << root_bits, 0, 0, 0
    table, size = {}, 0

    def put(code):
        nonlocal value, count
        value |= code << count
        count += bits

    def restart():
        nonlocal table, size, bits
        table, size, bits = {(root,): root for root in range(min(clear, 256))}, clear + 2, root_bits + 1

    restart()
    if habits.starts_clear:
        put(clear)
    done = 0
    while done < len(indices):
        length = 1
        while done + length < len(indices) and tuple(indices[done : done + length + 1]) in table:
            length += 1
        if rng.random() < habits.shorter_chance:
            length = int(rng.integers(1, length + 1))
        put(table[tuple(indices[done : done + length])])
        longer, was_full = tuple(indices[done : done + length + 1]), size == 4096
        done += length
        if size >= 1 << bits and bits < 12:
            bits += 1
        if not was_full:
            if habits.takes_newest or longer not in table:
                table[longer] = size
            size += 1
        is_due = was_full if habits.clears_at == 4096 else habits.clears_at and size >= habits.clears_at
        if done < len(indices) and (is_due or rng.random() < habits.clear_chance):
            put(clear)
            restart()
    for word in habits.ending:
        put(clear + (word == "end"))
        if word == "clear":
            restart()
    value |= habits.padding % (1 << -count % 8) << count
    return value.to_bytes(-(-count // 8), "little") + habits.surplus


def sub_blocks(data, cuts=(255,)):
    out, turn = b"", 0
    while data:
        piece, data = data[: cuts[turn % len(cuts)]], data[cuts[turn % len(cuts)] :]
        out += bytes([len(piece)]) + piece
        turn += 1
    return out + b"\0"


@dataclass
class Picture:
    """One image of a GIF."""

    indices: np.ndarray
    x: int = 0
    y: int = 0
    table: np.ndarray | None = None
    transparent: int | None = None
    disposal: int = 0
    delay: int = 0
    interlaced: bool = False
    root_bits: int = 8
    lead: bytes = b""
    habits: Habits = field(default_factory=Habits)


def _table_flags(table):
    return 0 if table is None else 0x80 | (len(table).bit_length() - 2)


def make_gif(width, height, table, pictures, tail=b";", seed=0):
    rng = np.random.default_rng(seed)
    out = b"GIF89a" + struct.pack("<HHBBB", width, height, _table_flags(table), 0, 0)
    out += b"" if table is None else table.tobytes()
    for p in pictures:
        out += p.lead
        if p.transparent is not None or p.disposal or p.delay:
            flags = p.disposal << 2 | (p.transparent is not None)
            out += b"!\xf9" + sub_blocks(struct.pack("<BHB", flags, p.delay, p.transparent or 0))
        rows = np.concatenate([p.indices[::8], p.indices[4::8], p.indices[2::4], p.indices[1::2]])
        flags = _table_flags(p.table) | 0x40 * p.interlaced
        out += b"," + struct.pack("<4HB", p.x, p.y, *p.indices.shape[::-1], flags)
        out += (b"" if p.table is None else p.table.tobytes()) + bytes([p.root_bits])
        indices = (rows if p.interlaced else p.indices).ravel().tolist()
        out += sub_blocks(codes_of(indices, p.root_bits, p.habits, rng), p.habits.cuts)
    return out + tail


def looping(times):
    return b"!\xff\x0bNETSCAPE2.0" + sub_blocks(b"\1" + struct.pack("<H", times))


def as_shown(width, height, table, pictures):
    """The canvas in RGBA after each picture."""
    width = max(width, *(p.x + p.indices.shape[1] for p in pictures))
    height = max(height, *(p.y + p.indices.shape[0] for p in pictures))
    canvas, pages = np.zeros((height, width, 4), np.uint8), []
    for p in pictures:
        colours, own = np.full((256, 4), (0, 0, 0, 255), np.uint8), table if p.table is None else p.table
        if own is not None:
            colours[: len(own), :3] = own
        area = canvas[p.y : p.y + p.indices.shape[0], p.x : p.x + p.indices.shape[1]]
        before, drawn = area.copy(), p.indices != (-1 if p.transparent is None else p.transparent)
        area[drawn] = colours[p.indices][drawn]
        pages.append(canvas.copy())
        if p.disposal in (2, 3, 4):
            area[...] = 0 if p.disposal == 2 else before
    return pages
