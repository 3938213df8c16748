"""`python -m lbframe`."""

import sys

from lbframe.cli import main

sys.exit(main())
