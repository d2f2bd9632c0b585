"""JPEG files, to and from their coefficients. docs/format/jpeg-files.md has the envelope and the recipe."""
