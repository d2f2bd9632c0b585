"""What the raster formats share: a file is strips of samples, with other bytes between them.

Only taking one apart needs to know its format. docs/format/rasters.md is the specification.
"""
