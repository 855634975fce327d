"""Step three: from frames to one lazy run."""
