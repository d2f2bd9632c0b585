"""What a released program or script may rely on. It may gain entries, and never lose one."""

from surface import RELEASED, surface


def test_nothing_released_is_gone(folder):
    released = set(RELEASED.read_text().splitlines())
    assert len(released) > 600
    assert sorted(released - surface()) == []
