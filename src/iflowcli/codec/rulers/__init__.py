"""Encoder's choice: the rulers that turn samples of any type into levels."""
