"""The language of `--where-vertex` and `--where-edge`. It is parsed, never evaluated as Python."""
