"""Finding the bed: its interior and its surface."""

__all__: list[str] = []
