"""Encoder's choice: which models code a frame when the caller names none."""
