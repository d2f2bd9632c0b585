"""The graphics model's encoder in plain Python, for a segment of one band. It follows docs/format/graphics.md."""

from ubcs_reference import ReferenceStack

AROUND = [
    (-1, 0),
    (0, -1),
    (-1, -1),
    (1, -1),
    (-2, 0),
    (0, -2),
    (2, -1),
    (-2, -1),
    (1, -2),
    (-1, -2),
    (2, -2),
    (-2, -2),
]
AROUND += [
    (-3, 0),
    (0, -3),
    (3, -1),
    (-3, -1),
    (1, -3),
    (-1, -3),
    (3, -2),
    (-3, -2),
    (2, -3),
    (-2, -3),
    (-4, 0),
    (0, -4),
]
ORDERS, WORD = (24, 12, 6, 4, 2, 1), 0xFFFFFFFF
A, G, R, B = range(4)


def clamp(x, low, high):
    return max(low, min(x, high))


def lg(x):
    power = x.bit_length() - 1
    return 256 * power + (x << 8 >> power) - 256


def compand(d):
    return min((lg(abs(d) + 16) >> 5) - 32, 63) * (1 if d >= 0 else -1)


def halving(f):
    return 65536 - (f * (44032 - 22 * f) >> 9)


def logistic(t):
    size = min(abs(t), 17 << 9)
    e = halving(size & 511) >> (size >> 9)
    tail = e * (32768 - ((e >> 1) * (28672 - ((e >> 1) * (16384 - (e >> 4)) >> 15)) >> 15)) >> 15
    return tail if t < 0 else 65536 - tail


def dense(layer, inputs, hidden=True):
    sums = [bias + sum(map(int.__mul__, row, inputs)) for row, bias in zip(*layer, strict=True)]
    return [clamp(total + 64 >> 7, 0, 127) for total in sums] if hidden else sums


def knots(out, taps, unit, anchor, top):
    first, stick = (logistic(clamp(o >> 3, -4096, 4096)) >> 2 for o in out[:2])
    second = (16384 - first) * stick >> 14
    pull = sum(clamp(gain >> 2, -4095, 4095) * tap for gain, tap in zip(out[8:], taps, strict=True))

    def knot(level):
        if not 0 < level <= top:
            return 0 if level <= 0 else 1 << 22
        mass = 0
        for weight, scale, offset in zip((first, second, 16384 - first - second), out[2:5], out[5:8], strict=True):
            scale = clamp(2 * lg(unit) - 2048 + (scale >> 3), -2560, 4095)
            mean = clamp(
                anchor + (pull + clamp(offset >> 2, -16383, 16383) * unit + 256 >> 9), -16384, 64 * top + 16384
            )
            mass += weight * logistic((64 * level - 32 - mean) * (halving(scale & 511) >> 8) >> 5 + (scale >> 9))
        return (mass >> 8) - (mass >> 30 - top.bit_length()) + level

    return knot


def pack(sample):
    r, g, b = sample[:3] if len(sample) > 2 else sample[:1] * 3
    return g | r << 8 | b << 16 | (0 if len(sample) % 2 else sample[-1] << 24)


def parts(colour):
    green = colour & 255
    return [colour >> 24, green, (colour >> 8 & 255) - green, (colour >> 16 & 255) - green]


class GraphicsReference:
    def __init__(self, model, tile):
        height, self.width, channels = tile.samples.shape
        self.top, self.stride, self.intervals = tile.top, self.width + 8, []
        self.coded = [A] * (channels % 2 == 0) + [G] + [R, B] * (channels > 2)
        self.palette = None if tile.palette is None else [pack(entry) for entry in tile.palette.tolist()]
        read = (lambda sample: sample[0]) if self.palette else pack
        self.rows, self.before = (
            None if image is None else [[read(sample) for sample in row] for row in image.tolist()]
            for image in (tile.samples, tile.before)
        )
        self.layers = [(weights.tolist(), biases.tolist()) for weights, biases in model.network.layers()]
        self.mixer, self.prior = model.prior["mixer"][0].tolist(), model.prior["direct"][0].tolist()
        self.bits = clamp((2 * self.width * height - 1).bit_length(), 10, 16)
        self.pixels, self.outcomes = [0] * self.stride * (height + 4), {}
        self.memories, self.counters, self.completions, self.flats = {}, {}, {}, {}
        self.row_copy, self.column_copies = [0, 0], [[0, 0] for _ in range(self.width)]
        self.flat_run, self.last_escape, self.errors = 0, 0, [0] * 4

    def encode(self):
        rows = self.rows
        for self.y, row in enumerate(rows):
            start = (self.y + 4) * self.stride + 4
            self.pixels[start - 4 : start] = [self.pixels[start - self.stride]] * 4
            for self.x, self.truth in enumerate(row):
                self.code_pixel(start + self.x)
                self.pixels[start + self.x] = self.truth
            self.pixels[start + self.width : start + self.width + 4] = row[-1:] * 4
        stack = ReferenceStack(lending=True)
        for low, width, total in reversed(self.intervals):
            stack.push(low + stack.pop(width), total)
        return stack.to_bytes()

    def decide(self, chance, yes):
        chance = clamp(chance, 1, 65535)
        self.intervals.append((0, chance, 65536) if yes else (chance, 65536 - chance, 65536))
        return yes

    def code_pixel(self, at):
        around = self.around = [self.pixels[at + dy * self.stride + dx] for dx, dy in AROUND]
        copies = self.copies = [self.row_copy, self.column_copies[self.x]]
        copied = [self.pixels[at - distance] if distance else None for distance, _ in copies]
        before = self.before and self.before[self.y][self.x]
        trusted = [value for value, (_, streak) in zip(copied, copies, strict=True) if streak >= 8]
        flat = {*around[:12], *trusted, before} - {None} == {around[0]}
        if flat and self.stays_flat():
            return
        self.flat_run, self.refused = 0, around[:1] * flat
        outcomes = (self.outcomes.get((self.x + dx, self.y + dy), 0) for dx, dy in AROUND[:4])
        self.recent = sum(outcome << 2 * i for i, outcome in enumerate(outcomes))
        running = [0]
        for value in around:
            running.append(((running[-1] << 13 | running[-1] >> 19) + value + 1) * 0x9E3779B1 & WORD)
        self.hashes = [*(running[length] for length in ORDERS), (around[1] + 1) * 0x9E3779B1 & WORD, 0]
        slots = [(order, self.hashes[order] >> 32 - self.bits) for order in range(6)]
        found = [self.memories.get(slot) for slot in slots]  # value, position, check, hits
        self.found = [m if m and m[2] == h & 0xFFFF else None for m, h in zip(found, self.hashes, strict=False)]
        self.suggested = [memory and memory[0] for memory in self.found] + copied + [before]
        w, n, nw, ne, ww, nn = (self.parts_of(value) for value in around[:6])
        smooth = [2 * (w[c] + n[c]) + nw[c] + ne[c] + ww[c] + nn[c] + 4 >> 3 for c in range(4)]
        self.expected = smooth if self.palette else [w[c] + n[c] - nw[c] for c in range(4)]
        self.activity = sum(abs(w[c] - nw[c]) + abs(n[c] - ne[c]) for c in range(4))

        self.outcomes[self.x, self.y] = self.guess_in_turn()

        self.update_copies(at)
        for slot, memory, hashed in zip(slots, self.found, self.hashes, strict=False):
            hits = min(memory[3] + 1, 255) if memory and memory[0] == self.truth else 0
            self.memories[slot] = self.truth, at, hashed & 0xFFFF, hits
        recent = self.completions_of(self.truth)
        recent.pop(recent.index(self.truth) if self.truth in recent else -1)
        recent.insert(0, self.truth)

    def stays_flat(self):
        context = min(lg(self.flat_run + 1) >> 8, 7), *(value != self.around[0] for value in self.around[12:16])
        misses, total = self.flats.get(context, (0, 0))
        same = self.decide(65536 - (8 * misses + 1) * 8192 // (total + 4), self.truth == self.around[0])
        misses, total = misses + (not same), total + 1
        self.flats[context] = (misses >> 1, total >> 1) if total == 1 << 18 or misses == 256 else (misses, total)
        self.flat_run = min(self.flat_run + 1, 255)
        return same

    def parts_of(self, value):
        return parts(self.palette[value] if self.palette else value)

    def distance(self, value):
        return sum(abs(part - expected) for part, expected in zip(self.parts_of(value), self.expected, strict=True))

    def guess_in_turn(self):
        for guess in [self.suggested[source] for source in (0, 7, 6, 8, 1, 2, 3, 4, 5)] + self.around[:4]:
            if guess is not None and guess not in self.refused:
                if (self.palette and len(self.refused) == self.top) or self.ask(min(len(self.refused), 3), guess):
                    return min(len(self.refused), 1)
                self.refused.append(guess)
        return self.search_palette() if self.palette else self.escape()

    def ask(self, kind, guess):
        agreeing = sum((value == guess) << i for i, value in enumerate(self.suggested))
        equal = sum((value == guess) << i for i, value in enumerate(self.around[:8]))
        longest, known = [*self.suggested[:6], guess].index(guess), [*map(bool, self.found), True].index(True)
        hits, distance = self.found[longest][3] if longest < 6 else 0, self.distance(guess)
        hits, row, column = (min(lg(n + 1) >> 8, 7) for n in (hits, self.copies[0][1], self.copies[1][1]))
        far, busy = (min(lg(n + 1) >> 7, 15) for n in (distance, self.activity))
        contexts = [
            agreeing,
            equal << 1 | (distance == 0),
            longest << 6 | hits << 3 | known,
            self.recent << 1 | (longest < 3),
        ]
        contexts += [agreeing >> 6 << 6 | row << 3 | column, far << 5 | busy << 1 | (equal > 0)]
        counters = [
            self.counters.setdefault((kind, i, c), [self.prior[kind][i][c], 14]) for i, c in enumerate(contexts)
        ]
        for i, hashed in enumerate(self.hashes):
            hashed = (hashed ^ (guess + (kind >= 4) * 0x9E3779B9) * 0x2C1B3C6D) * 0x297A2D39 & WORD
            slot, check = (i, hashed >> 32 - self.bits), hashed >> 5 & 255
            if self.counters.get(slot, [None])[-1] != check:
                self.counters[slot] = [32768, 0, check]
            counters.append(self.counters[slot])
        inputs = [lg(p + 1) - lg(65536 - p) if count else 256 for p, count, *_ in counters]
        sets, picks = self.mixer[kind], [(count > 0) + (count > 2) + (count > 14) for _, count, *_ in counters]
        chance = logistic(sum(sets[i][picks[i]] * inputs[i] for i in range(14)) >> 15)
        yes = self.decide(chance, guess == self.truth)
        for i, counter in enumerate(counters):
            sets[i][picks[i]] = clamp(
                sets[i][picks[i]] + ((65536 * yes - chance) * inputs[i] + 32768 >> 16), -1 << 19, 1 << 19
            )
            p, count = counter[:2]
            step = (2 * (65535 - p if yes else p) + 2 * count + 2) // (2 * count + 3)
            counter[:2] = p + step if yes else p - step, min(count + 1, 255 if i < 6 else 30)
        return yes

    def update_copies(self, at):
        right = [value == self.truth for value in self.suggested]
        options = [list(copy) for copy, held in zip(self.copies, right[6:8], strict=True) if held]
        options = options or [[at - self.found[order][1], 0] for order in range(3) if right[order]]
        best = max(options, key=lambda copy: copy[1], default=[0, -1])
        for copy, held in zip(self.copies, right[6:8], strict=True):
            if held:
                copy[1] = min(copy[1] + 1, 255)
            else:
                copy[:] = (best[0], min(best[1] + 1, 255)) if best[1] >= copy[1] >> 3 else (copy[0], copy[1] >> 3)
        if best[1] > 2 * self.copies[1][1]:
            self.copies[1][:] = best

    def search_palette(self):
        left = [index for index in range(self.top + 1) if index not in self.refused]
        for asked, guess in enumerate(sorted(left, key=self.distance)[:-1][:24]):
            if self.ask(6 + (asked > 2), guess):
                return 3
            left.remove(guess)
        self.intervals.append((left.index(self.truth), 1, len(left)))
        return 3

    def completions_of(self, colour):
        return self.completions.setdefault((colour & 255, (7 * (colour >> 24) + (colour >> 28)) % 16), [0] * 3)

    def completes(self):
        asked = 0
        for guess in self.completions_of(self.truth):
            if not (guess ^ self.truth) & 0xFF0000FF and guess not in self.refused:
                if self.ask(4 + min(asked, 1), guess):
                    return True
                self.refused.append(guess)
                asked += 1
        return False

    def features(self, near, contrast, unit, dark, light):
        features, first, last = [], parts(self.refused[0]), parts(self.last_escape)
        for c, count in enumerate((12, 24, 8, 8)):
            values = [colour[c] for colour in (*near[:count], first, last)] + [near[0][c] + near[1][c] - near[2][c]]
            features += [contrast(c, value) for value in values] + [compand(unit[c]) - 24, (self.errors[c] >> 6) - 24]
            features.append(int((near[0][c] + near[1][c]) / 8) - 32 * (c < R))
        features += [12 * (self.recent >> 2 * i & 3) - 16 for i in range(4)]
        features += [32 * (self.around[i] == self.around[j]) for i, j in ((1, 0), (2, 0), (3, 1), (4, 0), (5, 1))]
        features += [contrast(G, dark[G]), contrast(G, light[G]), 4 * len(self.refused) - 16]
        flags = [A in self.coded, R in self.coded, self.x == 0, self.y == 0, self.x == self.width - 1, *self.found[::2]]
        return features + [32 * bool(flag) for flag in flags]

    def escape(self):
        near = [
            parts(value if self.y or not dy else self.around[0])
            for value, (_, dy) in zip(self.around, AROUND, strict=True)
        ]
        base = [near[0][c] + near[1][c] for c in range(4)]
        unit = [8 + sum(abs(2 * colour[c] - base[c]) for colour in near[1:6]) for c in range(4)]
        dark, light = (pick(near[:12], key=lambda colour: colour[G]) for pick in (min, max))
        truth, value, error, span = parts(self.truth), [0] * 4, [0] * 4, light[G] - dark[G]

        def contrast(c, level):
            return compand(8 * (2 * level - base[c]))

        def blend(c):
            return (
                clamp(dark[c] + int((light[c] - dark[c]) * (truth[G] - dark[G]) / span), -255, 255) if span else dark[c]
            )

        trunk, depth = self.features(near, contrast, unit, dark, light), len(self.layers) - 8
        for layer in self.layers[:depth]:
            trunk = dense(layer, trunk)
        self.last_escape = self.truth
        for c in self.coded:
            if c == R:
                self.expected = [*value[:2], blend(R), blend(B)]
                if self.completes():
                    return 2
            hint, green = (parts(self.refused[0])[c], 0) if c < R else (blend(c), truth[G])
            taps = [8 * (2 * level - base[c]) for level in (*(colour[c] for colour in near[:6]), hint)]
            taps = [*taps[:5], 8 * error[G] if c == B else taps[5], taps[6], 8 * error[c - 1]]
            side = [compand(8 * e) for e in error[:3]]
            side += [abs(side[c >= R]), compand(16 * value[A]) - 32 if c else 0, contrast(c, hint)]
            side += [green // 4 - 32 if c >= R else 0, compand(16 * (value[R] - blend(R))) if c == B else 0]
            out = dense(self.layers[depth + 4 + c], dense(self.layers[depth + c], trunk + side), hidden=False)
            knot, level = knots(out, taps, unit[c], 32 * base[c] + 64 * green, self.top), truth[c] + green
            holes = [p[c] + green for p in map(parts, self.refused) if c == self.coded[-1] and p[:c] == value[:c]]
            widths = {hole: knot(hole + 1) - knot(hole) for hole in holes}
            skipped = sum(width for hole, width in widths.items() if hole < level)
            self.intervals.append(
                (knot(level) - skipped, knot(level + 1) - knot(level), (1 << 22) - sum(widths.values()))
            )
            value[c], error[c] = truth[c], 2 * truth[c] - base[c]
            self.errors[c] += 64 * compand(8 * abs(error[c])) - self.errors[c] >> 3
        return 3
