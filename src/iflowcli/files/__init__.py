"""Paths, atomic writes and folder batches."""
