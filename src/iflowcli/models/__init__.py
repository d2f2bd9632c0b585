"""The models, their weight files, and the registry that finds them."""
