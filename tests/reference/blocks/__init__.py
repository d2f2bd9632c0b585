"""blocks.md: the model that codes a JPEG's coefficients."""
