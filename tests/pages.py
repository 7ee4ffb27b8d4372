"""The Python that a page of the docs shows."""

import re

FENCE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Blocks that need Sionna, DeepMIMO or PyTorch, which the tests do not install.
FOREIGN = re.compile(r"paths\.cfr|cir_to_ofdm_channel|compute_channels|stable_baselines3")


def python_of_page(text):
    return "".join(block for block in FENCE.findall(text) if not FOREIGN.search(block))
