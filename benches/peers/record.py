#!/usr/bin/env python3
"""Put what a benchmark prints in its place in the documentation: record.py PLACE COMMAND..."""

import subprocess
import sys

from markdown import publish

if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    publish({sys.argv[1]: subprocess.check_output(sys.argv[2:], text=True).strip()}, write=True)
