"""Stored state: the files of checkpoints and saved graphs."""
