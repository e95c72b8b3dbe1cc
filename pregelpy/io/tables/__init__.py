"""Edge tables, in text or with types: which column is which, and how values become edges."""
