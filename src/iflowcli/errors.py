"""The one exception family. Messages are single lines that state the cause."""


class IflowError(Exception):
    """Base of every error that iflow raises on purpose."""


class InputError(IflowError, ValueError):
    """An image, PNG or argument that cannot be taken."""


class CorruptError(IflowError, ValueError):
    """An .ifl file that is damaged, or of a newer version."""


class LimitError(IflowError, ValueError):
    """An input beyond a stated limit."""


class ModelError(IflowError):
    """A model, back end or device that is missing or unusable."""


class VerifyError(IflowError):
    """Freshly compressed data did not decode to its input."""


class FileError(IflowError):
    """A file that cannot be read, written or replaced."""


def describe(error: BaseException) -> str:
    """The cause, as the end of a one-line message, whatever was raised."""
    if isinstance(error, MemoryError):
        return "needs more memory than there is"
    if isinstance(error, OSError):
        return error.strerror or str(error)
    if isinstance(error, IflowError):
        return str(error)
    return f"met a fault in iflow ({type(error).__name__}: {' '.join(str(error).split())})"
