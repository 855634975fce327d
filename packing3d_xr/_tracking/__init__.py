"""Following particles, and mixing without a mesh."""

__all__: list[str] = []
