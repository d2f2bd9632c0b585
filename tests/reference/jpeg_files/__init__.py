"""jpeg-files.md: records of source 6. The model of their coefficients is in blocks.py."""
