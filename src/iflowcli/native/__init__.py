"""Thin typed wrappers around csrc/. Every call releases the GIL."""
