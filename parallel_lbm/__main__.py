import gc
import sys

from .cli.main import main

# Searching the imported modules for garbage, again and again and then at the exit, is a fifth of a short run.
gc.set_threshold(100_000)
status = main()
gc.freeze()
sys.exit(status)
