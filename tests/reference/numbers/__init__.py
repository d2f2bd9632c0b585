"""numbers.md: from levels to samples of any type."""
