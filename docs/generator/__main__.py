from docs.generator import PAGES, page
from docs.generator.markdown import REFERENCE

for name in PAGES:
    (REFERENCE / name).write_text(page(name), encoding="utf-8", newline="\n")
