"""Unstructured cells in numpy: from their nodes to checked faces, and back."""
