"""The manual: its pages, the generator of its reference, and the settings of its site."""
