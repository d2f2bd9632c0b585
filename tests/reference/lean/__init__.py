"""lean.md: the lean family."""
