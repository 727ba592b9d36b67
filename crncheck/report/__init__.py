"""The page that tells a colleague what was verified. It is one file, and needs no network.

`curves` and `figures` are what it plots, and serve the plots for notebooks too.
"""

from crncheck.report.page import Page
from crncheck.report.pages import design_page, verification_page

__all__ = ["Page", "design_page", "verification_page"]
