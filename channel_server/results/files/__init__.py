"""The folder of a run, and each of its files with its writer and its reader."""
