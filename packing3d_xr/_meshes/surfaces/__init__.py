"""Triangulated surfaces in numpy: making, mending and combining them."""
