"""A plain JPEG writer that shares no code with iflow, and can depart from libjpeg's habits in every way."""

import io
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from PIL import Image

ZIGZAG = sorted(range(64), key=lambda i: (i // 8 + i % 8, i // 8 if (i // 8 + i % 8) % 2 else i % 8))
YCC_420 = ((2, 2), (1, 1), (1, 1))
JFIF = b"\xff\xe0\x00\x10JFIF\0\1\1\0\0\1\0\1\0\0"
END = b"\xff\xd9"


def saved(image, mode=None, **options):
    """As Pillow's libjpeg-turbo writes it."""
    picture = Image.fromarray(image)
    (picture.convert(mode) if mode else picture).save(file := io.BytesIO(), "JPEG", **options)
    return file.getvalue()


def as_pillow_shows(jpeg):
    with Image.open(io.BytesIO(jpeg)) as image:
        return np.asarray(image.convert("L" if image.mode == "L" else "RGB"))


def segment(marker, body):
    return bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body


def adobe(transform):
    return segment(0xEE, b"Adobe\0\x64\0\0\0\0" + bytes([transform]))


def exif(orientation=1, after=b""):
    directory = b"\0\1\1\x12\0\3\0\0\0\1" + orientation.to_bytes(2) + bytes(6)
    return segment(0xE1, b"Exif\0\0MM\0*\0\0\0\x08" + directory + after)


def with_segments(jpeg, *segments):
    return jpeg[:2] + b"".join(segments) + jpeg[2:]


class Pass(NamedTuple):
    """What a scan holds."""

    components: tuple
    first: int = 0
    last: int = 63
    before: int = 0
    shift: int = 0


def progression(count):
    """Spectral selection and successive approximation both."""
    every, each = tuple(range(count)), [(index,) for index in range(count)]
    return [
        Pass(every, 0, 0, 0, 1),
        *(Pass(one, first, last, 0, 2) for one in each for first, last in ((1, 5), (6, 63))),
        *(Pass(one, 1, 63, 2, 1) for one in each),
        Pass(every, 0, 0, 1, 0),
        *(Pass(one, 1, 63, 1, 0) for one in each),
    ]


@dataclass
class Jpeg:
    """Random coefficients that thin out as real ones do. Every field may be changed before `bytes` is taken."""

    width: int = 40
    height: int = 24
    sampling: tuple = YCC_420
    progressive: bool = False
    passes: list = None
    interval: int = 0
    density: float = 0.4
    seed: int = 0
    header: bytes = JFIF
    identifiers: bytes = b"\1\2\3\4"
    steps: tuple = tuple(2 + index // 5 for index in range(64))  # in zigzag order
    padding: str = "1111111"
    longest_run: int = 0x7FFF
    run_surplus: int = 0  # claimed by the last run of each interval
    needless_runs: bool = False
    end_symbol: int = 0  # of a sequential block
    stuffing: bytes = b"\xff\0"
    gaps: dict = field(default_factory=dict)  # by its number, what stands in place of a restart marker
    height_comes_late: bool = False
    ending: bytes = END
    planes: list = None

    def __post_init__(self):
        count, random = len(self.sampling), np.random.default_rng(self.seed)
        self.passes = self.passes or (progression(count) if self.progressive else [Pass(tuple(range(count)))])
        self.factors = self.sampling if count > 1 else ((1, 1),)
        self.most = np.max(self.factors, axis=0)
        self.mcus = -(-self.height // (8 * self.most[1])), -(-self.width // (8 * self.most[0]))
        self.planes = []
        for across, down in self.factors:
            shape = (self.mcus[0] * down, self.mcus[1] * across, 64)
            chance = self.density * random.random((*shape[:2], 1)) ** 2 * np.linspace(2, 0.2, 64)
            self.planes.append(random.integers(-9, 10, shape) * (random.random(shape) < chance))
            self.planes[-1][..., 0] = random.integers(-99, 100, shape[:2])

    def units(self, components):
        """Each a list of components and their blocks, in zigzag order."""
        if len(components) == 1:
            (index,), (across, down) = components, self.factors[components[0]]
            rows, columns = -(-self.height * down // (8 * self.most[1])), -(-self.width * across // (8 * self.most[0]))
            return [[(index, self.planes[index][y, x])] for y in range(rows) for x in range(columns)]
        return [
            [
                (index, self.planes[index][row * self.factors[index][1] + y, column * self.factors[index][0] + x])
                for index in components
                for y in range(self.factors[index][1])
                for x in range(self.factors[index][0])
            ]
            for row, column in np.ndindex(self.mcus)
        ]

    def scan(self, scan):
        units, data = self.units(scan.components), b""
        size = self.interval or len(units)
        for number, start in enumerate(range(0, len(units), size)):
            if number:
                data += self.gaps.get(number - 1, bytes([0xFF, 0xD0 + (number - 1) % 8]))
            bits = _Interval(self, scan).bits([block for unit in units[start : start + size] for block in unit])
            bits += self.padding[7 - -len(bits) % 8 :]
            data += int(bits, 2).to_bytes(len(bits) // 8).replace(b"\xff", self.stuffing)
        members = b"".join(bytes([self.identifiers[index], 0]) for index in scan.components)
        spectrum = bytes([scan.first, scan.last, scan.before << 4 | scan.shift])
        return segment(0xDA, bytes([len(scan.components)]) + members + spectrum) + data

    def __bytes__(self):
        wide = max(self.steps) > 255
        steps = bytes([wide << 4]) + b"".join(step.to_bytes(1 + wide) for step in self.steps)
        frame = b"\x08" + (0 if self.height_comes_late else self.height).to_bytes(2) + self.width.to_bytes(2)
        frame += bytes([len(self.sampling)])
        for identifier, (across, down) in zip(self.identifiers, self.sampling, strict=False):
            frame += bytes([identifier, across << 4 | down, 0])
        scans = [self.scan(scan) for scan in self.passes]
        scans[0] += segment(0xDC, self.height.to_bytes(2)) * self.height_comes_late
        return b"".join(
            [
                b"\xff\xd8" + self.header + segment(0xDB, steps),
                segment(0xC2 if self.progressive else 0xC0 + wide, frame),
                segment(0xC4, b"\x00" + _DC_TABLE + b"\x10" + _AC_TABLE),
                segment(0xDD, self.interval.to_bytes(2)) * bool(self.interval),
                *scans,
                self.ending,
            ]
        )


# Every symbol has a code: 5 bits for DC, and for AC 8 bits for the first half and 12 for the second.
_DC_TABLE = bytes([0, 0, 0, 0, 16, *[0] * 11, *range(16)])
_AC_TABLE = bytes([*[0] * 7, 128, 0, 0, 0, 128, 0, 0, 0, 0, *range(256)])


def _binary(number, length):
    return format(number, f"0{length}b") if length else ""


def _ac_code(symbol):
    return _binary(symbol, 8) if symbol < 128 else _binary(2048 + symbol - 128, 12)


def _value(number):
    length = abs(number).bit_length()
    return length, _binary(number if number >= 0 else number + (1 << length) - 1, length)


class _Interval:
    def __init__(self, jpeg, scan):
        self.jpeg, self.scan, self.out, self.run, self.waiting = jpeg, scan, [], 0, ""

    def end_run(self, surplus=0):
        if self.run:
            length = (self.run + surplus).bit_length() - 1
            self.out.append(_ac_code(length << 4) + _binary(self.run + surplus - (1 << length), length) + self.waiting)
        self.run, self.waiting = 0, ""

    def put(self, symbol, bits=""):
        self.end_run()
        self.out.append(_ac_code(symbol) + bits)

    def bits(self, blocks):
        scan, last_dc = self.scan, {}
        for index, block in blocks:
            dc = int(block[0]) >> scan.shift
            if scan.first == 0 and scan.before:
                self.out.append(str(dc & 1))
            elif scan.first == 0:
                length, bits = _value(dc - last_dc.get(index, 0))
                self.out.append(_binary(length, 5) + bits)
            last_dc[index] = dc
            if scan.last:
                values = block[max(scan.first, 1) : scan.last + 1]
                self.ac((np.sign(values) * (abs(values) >> scan.shift)).tolist())
        self.end_run(self.jpeg.run_surplus)
        return "".join(self.out)

    def ac(self, values):
        is_new = [abs(value) == 1 if self.scan.before else value != 0 for value in values]
        zeros, corrections = 0, ""
        for at, value in enumerate(values):
            while value and zeros > 15 and any(is_new[at:]):
                self.put(0xF0, corrections)
                zeros, corrections = zeros - 16, ""
            if is_new[at]:
                length, bits = _value(value)
                self.put(zeros << 4 | length, bits + corrections)
                zeros, corrections = 0, ""
            elif value:
                corrections += str(value & 1)
            else:
                zeros += 1
        while self.jpeg.needless_runs and zeros > 15 and not corrections:
            self.put(0xF0)
            zeros -= 16
        if (zeros or corrections) and not self.jpeg.progressive:
            self.put(self.jpeg.end_symbol)
        elif zeros or corrections:
            self.run, self.waiting = self.run + 1, self.waiting + corrections
            if self.run == self.jpeg.longest_run or (len(self.waiting) > 937 and self.jpeg.longest_run == 0x7FFF):
                self.end_run()


def _small(**fields):
    return bytes(Jpeg(**fields))


def _photo(**options):
    from images import astronaut

    return saved(astronaut()[100:124, 200:240], **options)


def _thumbnail(seed):
    return _small(width=16, height=8, sampling=((1, 1),), seed=seed)


# What libjpeg itself could have written, so that no notes are needed.
USUAL = {
    "baseline": _photo,
    "optimised": lambda: _photo(optimize=True, subsampling=0, quality=93),
    "progressive": lambda: _photo(progressive=True, subsampling=1, quality=30),
    "restarts": lambda: _photo(restart_marker_blocks=1, mode="L"),
    "cmyk": lambda: _photo(mode="CMYK"),
    "rgb": lambda: _photo(keep_rgb=True),
    "ycck": lambda: _small(sampling=((2, 2), (1, 1), (1, 1), (2, 2)), header=adobe(2)),
    "grey-sampled": lambda: _small(sampling=((2, 2),)),
    "tall-chroma": lambda: _small(sampling=((1, 2), (1, 1), (1, 1)), height=21),
    "quarter-chroma": lambda: _small(sampling=((4, 2), (1, 1), (1, 1))),
    "small-luma": lambda: _small(sampling=((1, 1), (2, 2), (2, 1)), width=35, height=19),
    "thirds": lambda: _small(sampling=((3, 1), (1, 1), (1, 3))),
    "narrow": lambda: _small(width=4, height=20),
    "separate-scans": lambda: _small(passes=[Pass((0,)), Pass((1, 2))], interval=4),
    "progressive-restarts": lambda: _small(progressive=True, interval=5),
    "many-corrections": lambda: bytes(_dense(Jpeg(sampling=((1, 1),), progressive=True, width=48, height=32))),
    "wide-steps": lambda: _small(steps=(*range(2, 65), 300), density=0),
    "same-identifiers": lambda: _small(identifiers=b"\1\1\1"),
    "turned": lambda: with_segments(_photo(), exif(6)),
    "fill-before-markers": lambda: _photo().replace(b"\xff\xda", b"\xff\xff\xff\xda")[:-2] + b"\xff\xff\xd9",
    "bytes-after-the-end": lambda: _photo() + b"and more",
    "surplus-restart": lambda: _small(interval=2, ending=b"\xff\xd2" + END),
    "thumbnails": lambda: with_segments(
        _photo(), exif(1, _thumbnail(1) + b"between"), segment(0xED, b"Photoshop 3.0\0" + _thumbnail(1))
    ),
    "further-images": lambda: _photo() + with_segments(_thumbnail(2), exif(1, _thumbnail(3))) + _thumbnail(4),
}
# As those, but Pillow does not read them.
UNREAD = {
    "late-height": lambda: _small(height_comes_late=True),
    "two-components": lambda: _small(sampling=((2, 1), (1, 1))),
    "fractional": lambda: _small(sampling=((3, 3), (2, 2), (1, 2))),
    "no-end": lambda: _small(ending=b""),
}
DEPARTING = {
    "zero-padding": lambda: _small(padding="0000000", interval=1),
    "odd-padding": lambda: _small(padding="0101010", interval=1),
    "short-runs": lambda: _small(progressive=True, longest_run=2, density=0.05),
    "uncut-runs": lambda: bytes(
        _dense(Jpeg(sampling=((1, 1),), progressive=True, width=48, height=32, longest_run=999))
    ),
    "run-past-the-end": lambda: _small(progressive=True, run_surplus=3, interval=7, density=0.05),
    "needless-runs": lambda: _small(needless_runs=True, density=0.1),
    "needless-runs-progressive": lambda: _small(needless_runs=True, progressive=True, density=0.1),
    "odd-end-symbol": lambda: _small(end_symbol=0x30),
    "fill-in-data": lambda: _small(stuffing=b"\xff\xff\0", progressive=True, interval=1, density=2),
    "fill-before-restart": lambda: _small(interval=1, gaps={1: b"\xff\xff\xff\xd1", 3: b"junk\xff\xd3"}),
    "missing-restart": lambda: _small(interval=1, gaps={1: b""}),
    "wrong-restart": lambda: _small(interval=1, gaps={0: b"\xff\xd4", 2: b"\xff\xd1\xff\x05\xff\xd2"}),
    "cut-short": lambda: _photo()[:-90] + END,
    "cut-short-progressive": lambda: _small(progressive=True, interval=2)[:-9] + END,
    "repeated-scan": lambda: _small(passes=[Pass((0,)), Pass((1,)), Pass((2,))])[:-2] + _second_opinion(),
}


def _dense(jpeg):
    """Its last scans have only corrections."""
    jpeg.planes[0][..., 1:] = 4 + np.random.default_rng(0).integers(0, 4, jpeg.planes[0][..., 1:].shape)
    return jpeg


def _second_opinion():
    return Jpeg(seed=1).scan(Pass((1,))) + END
