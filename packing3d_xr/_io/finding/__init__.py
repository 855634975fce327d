"""Step one: from what the user typed to the files of one run."""
