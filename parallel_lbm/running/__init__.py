"""Drives a case: checks it, steps and measures it, saves it and carries on from what was saved."""
