"""Training: data, the loop, and export. Needs torch."""
