"""Particles that are not spheres."""

__all__: list[str] = []
