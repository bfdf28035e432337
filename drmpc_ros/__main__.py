"""`python -m drmpc_ros` is the `drmpc` command."""

import sys

from drmpc_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
