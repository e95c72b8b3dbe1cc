"""The version, in a module of its own so that the package's modules need not import its root."""

VERSION = "0.1.0"
