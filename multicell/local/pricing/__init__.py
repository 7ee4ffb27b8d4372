"""The parts of `dvsinr-priced`, which puts a price on leakage where DVSINR forbids it."""
