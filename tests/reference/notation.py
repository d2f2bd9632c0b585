"""README.md, "Notation"."""

# `x & LOW_32` is x mod 2³², and much faster.
LOW_32 = 2**32 - 1


def clamp(x: int, low: int, high: int) -> int:
    return low if x < low else high if x > high else x


def limit(x: int, r: int) -> int:
    return -r if x < -r else r if x > r else x


def bits(x: int) -> int:
    return x.bit_length()


def sign(x: int) -> int:
    return (x > 0) - (x < 0)


def quot(a: int, b: int) -> int:
    """a / b rounded toward 0."""
    return sign(a) * sign(b) * (abs(a) // abs(b))


def ceiling(a: int, b: int) -> int:
    """a / b rounded up."""
    return -(-a // b)
