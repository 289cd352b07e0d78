"""The version of the package, and of the files that it reads and writes."""

__version__ = "0.1.0"

# Rises only when a stored instance or result would otherwise change its meaning.
FORMAT_VERSION = 1
