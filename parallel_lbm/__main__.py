import gc
import sys

from .cli.main import main

status = main()
gc.freeze()  # or the exit would search every imported module for garbage, several times over
sys.exit(status)
