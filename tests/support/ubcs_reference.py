"""The paper's Alg. 5 in Python's unbounded integers."""

K, M = 32, 4


class ReferenceStack:
    def __init__(self, lending=False):
        self.state, self.words, self.lending = 1 << M, [], lending

    def push(self, symbol, limit):
        self.state = self.state * limit + symbol
        if self.state >= 1 << (M + K):
            self.state, word = divmod(self.state, 1 << K)
            self.words.append(word)

    def pop(self, limit):
        if self.state < limit << M:
            self.state = (self.state << K) + (0 if self.lending and not self.words else self.words.pop())
        self.state, symbol = divmod(self.state, limit)
        return symbol

    def to_bytes(self):
        words = b"".join(word.to_bytes(4, "little") for word in self.words)
        return words + self.state.to_bytes((self.state.bit_length() + 7) // 8, "little")
