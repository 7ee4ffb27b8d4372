"""The release, which the results record."""

VERSION = "1.0.0"
