"""The .ifl format: bytes to and from a typed record. It knows no model's mathematics."""
