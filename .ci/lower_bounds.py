"""Prints each lower bound that pyproject.toml declares to users, as an exact version for pip."""

import re
import sys
import tomllib
from pathlib import Path

DEVELOPERS_EXTRAS = ("test", "dev", "docs")
BOUNDED = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?\s*>=\s*(?P<version>[\w.]+)[^;]*(?P<marker>;.*)?")

if __name__ == "__main__":
    project = tomllib.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"].items()
    optional = [each for name, extra in extras if name not in DEVELOPERS_EXTRAS for each in extra]
    for requirement in project["dependencies"] + optional:
        if not (bound := BOUNDED.fullmatch(requirement)):
            sys.exit(f'"{requirement}" has no lower bound. Write it as NAME>=VERSION.')
        print(f"{bound['name']}=={bound['version']}{bound['marker'] or ''}")
