"""Step two: what every format needs to read a frame. The formats are in `formats`."""
