"""The scenario: its tables, and how it is read and checked."""
