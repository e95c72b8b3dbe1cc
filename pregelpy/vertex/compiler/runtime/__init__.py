"""Containers, texts and `v`, in Python that is compiled along with the program and never run."""
