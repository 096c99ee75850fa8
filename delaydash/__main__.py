"""`python -m delaydash` is the `delaydash` command."""

import sys

from .cli import main

sys.exit(main())
