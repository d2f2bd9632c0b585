"""Frozen: bytes that a JPEG's packed envelope may repeat without having held them."""

JPEG_METADATA = b"\xe0\x0eJFIF\0\1\1\0\0\1\0\1\0\0"
