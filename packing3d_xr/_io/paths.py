"""The former home of `find_files`."""

from .finding.paths import find_files

__all__ = ["find_files"]
