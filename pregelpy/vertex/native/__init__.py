"""Running a compiled `compute()`: the memory that it works on, and message delivery."""
