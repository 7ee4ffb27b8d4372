"""Strategies that are a policy: one observation in, and one action out, in each slot."""
