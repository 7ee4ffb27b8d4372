"""The release, which the results record."""

VERSION = "2.0.0"
