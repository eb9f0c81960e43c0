"""`python -m mkl01_study` is the `mkl01` command."""

import sys

if not sys.flags.safe_path:
    del sys.path[0]  # the working folder, whose json.py would take the place of Python's

from mkl01_study.cli.main import main

sys.exit(main())
