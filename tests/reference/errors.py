"""How the reference decoder stops."""


class Refused(Exception):
    """The pages say that this file gives no picture."""


def require(condition: object, cause: str) -> None:
    if not condition:
        raise Refused(cause)
