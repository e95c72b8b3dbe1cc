"""Containers, texts and `v`, in Python that is compiled along with the program and never run.

Its classes give built-in ones more members than Python's have. The user's code cannot reach those.
"""
