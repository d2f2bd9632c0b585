"""The blocks family: the coefficients of JPEG files."""
