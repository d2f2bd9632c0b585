"""The version, which the build reads too."""

VERSION = "1.2.0"
