"""Arguments, progress, messages and the exit status."""
