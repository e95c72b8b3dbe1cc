"""What each operation means for each type: the type of its result, and its code."""
