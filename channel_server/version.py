"""The release, which the results record."""

VERSION = "1.1.0"
