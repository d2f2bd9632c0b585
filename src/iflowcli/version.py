"""The version, which the build reads too."""

VERSION = "1.1.0"
