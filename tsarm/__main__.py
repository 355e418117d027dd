"""Run the command line as ``python -m tsarm``."""

import sys

from tsarm.cli import main

if __name__ == "__main__":
    sys.exit(main())
