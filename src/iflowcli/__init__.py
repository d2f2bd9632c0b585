"""Lossless image compression with exactly invertible normalising flows. docs/api.md is the manual."""

from iflowcli.api import (
    compress_file,
    compress_files,
    compress_png,
    decode,
    decode_pages,
    decompress_file,
    decompress_files,
    decompress_png,
    encode,
)
from iflowcli.errors import CorruptError, FileError, IflowError, InputError, LimitError, ModelError, VerifyError
from iflowcli.files.job import Result
from iflowcli.version import VERSION as __version__

__all__ = [
    "CorruptError",
    "FileError",
    "IflowError",
    "InputError",
    "LimitError",
    "ModelError",
    "Result",
    "VerifyError",
    "__version__",
    "compress_file",
    "compress_files",
    "compress_png",
    "decode",
    "decode_pages",
    "decompress_file",
    "decompress_files",
    "decompress_png",
    "encode",
]
