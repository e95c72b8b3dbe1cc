"""Running `compute()` as plain Python. What it does is the specification of compiled code."""
