"""PNG bytes to and from samples and chunks. It knows nothing of .ifl."""
