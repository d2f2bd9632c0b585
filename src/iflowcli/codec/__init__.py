"""Images to and from .ifl records: reductions, segments, the choice of model, and threads."""
