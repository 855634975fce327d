"""Cells between the walls of straight or round axes."""
