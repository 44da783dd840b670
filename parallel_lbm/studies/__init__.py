"""Reports on runs, validation against theory, and the benchmark."""
