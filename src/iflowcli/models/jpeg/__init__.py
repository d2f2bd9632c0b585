"""The JPEG family: pictures that were once JPEGs, coded as their coefficients and what still differs."""
