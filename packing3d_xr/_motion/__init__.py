"""Rigid motions of a run."""

__all__: list[str] = []
