"""What a key or an option takes, in words."""

from typing import Any

from docs.generator.markdown import either, toml

NOUNS = {
    "array": ("a list", "lists"),
    "boolean": ("`true` or `false`", "booleans"),
    "integer": ("a whole number", "whole numbers"),
    "number": ("a number", "numbers"),
    "object": ("a table", "tables"),
    "pair": ("a pair", "pairs"),
    "string": ("text", "texts"),
}
BOUNDS = {
    "minimum": "from",
    "exclusiveMinimum": "above",
    "maximum": "to",
    "exclusiveMaximum": "below",
}
# A bound that only keeps a number within TOML's integers tells a reader nothing.
LARGEST_SHOWN = 2**62


def allowed(schema: dict[str, Any], *, many: bool = False) -> str:
    """A JSON schema's type and range, in words."""
    if "anyOf" in schema:
        first, *others = (each for each in schema["anyOf"] if each.get("type") != "null")
        words = [
            "a list of those" if each.get("items") == first else allowed(each, many=many)
            for each in (first, *others)
        ]
        return ", or ".join(words)
    if "enum" in schema or "const" in schema:
        return either(map(toml, schema.get("enum") or [schema["const"]]))
    kind = "pair" if schema.get("maxItems") == 2 else schema["type"]
    noun = NOUNS[kind][many]
    if "items" in schema:
        return f"{noun} of {allowed(schema['items'], many=True)}"
    bounds = (
        f"{word} {schema[bound]:,g}".replace("e+0", "e").replace("e+", "e")
        for bound, word in BOUNDS.items()
        if abs(schema.get(bound, LARGEST_SHOWN)) < LARGEST_SHOWN
    )
    phrase = " ".join([noun, *bounds])
    return phrase if "minimum" in schema else phrase.replace(" to ", " up to ")
