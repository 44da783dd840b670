"""Series, fields and checkpoints: writing them from many ranks, and reading them back."""
