"""Keeps alive the name that scripts from version 1 of “Copy as Python” print with. Nothing of ours imports this."""

import sys

from . import papers
from .papers import figure_script

sys.modules.update({f"{__name__}.figures": papers, f"{__name__}.figures.source": figure_script})
