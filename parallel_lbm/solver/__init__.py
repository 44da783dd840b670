"""One rank's block, the two schemes, observables and the run loop."""
