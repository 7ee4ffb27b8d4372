"""Bytes that users saved, as text."""

from charset_normalizer import from_bytes

# The likeliest first: a few bytes fit several, and unrestricted, "10° tilt" passes for Japanese.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "utf_16_le", "utf_16_be"]


def decoded(data: bytes) -> str | None:
    """None if they are not text."""
    # Tables of numbers have more signs and punctuation than the default threshold allows.
    fits = from_bytes(data, cp_isolation=_ENCODINGS, threshold=0.5, preemptive_behaviour=False)
    texts = (str(fit) for fit in sorted(fits, key=lambda fit: _ENCODINGS.index(fit.encoding)))
    return next((text for text in texts if "\0" not in text), None)
