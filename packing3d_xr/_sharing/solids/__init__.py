"""Particles of any shape, as solids that planes can cut."""
