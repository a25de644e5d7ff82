"""How Sphinx builds the site. The pages are plain Markdown: what only the site needs is added as they are read."""

import re
from pathlib import Path

from quakeward.api.manual import contents
from quakeward.version import __version__

project, release, html_title = "Quakeward", __version__, f"Quakeward {__version__}"
extensions = ["myst_parser"]
exclude_patterns = ["tools"]
myst_heading_anchors = 6  # with the names that a code host gives them
smartquotes = False  # it would turn the dashes of a flag into one
highlight_language = "text"
suppress_warnings = ["misc.highlighting_failure"]  # a code host knows more kinds of block, such as csv
html_theme = "furo"
html_show_copyright = html_copy_source = html_use_index = False
html_show_search_summary = False  # a browser refuses to fetch the summaries from disk
html_static_path, html_css_files = ["site.css"], ["site.css"]

_DOCS = Path(__file__).resolve().parent
_LINK = re.compile(r"(?<!!)\[([^\[\]]+)\]\((\.\./[^)#\s]+)[^)\s]*\)")


def _add_navigation(app, page, source):
    """The sidebar follows the lists of the front page."""
    if page == "index":
        for part, pages in contents().items():
            paths = "\n".join(f"{title} <{path}>" for title, path in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{paths}\n```\n"
    elif "/" not in page:  # a page outside the four parts need not be in the sidebar
        app.env.metadata[page]["orphan"] = True


def _name_files_of_the_checkout(app, page, source):
    """The site holds docs/ alone, so a link to another file of the checkout becomes its path."""

    def named(link):
        path = ((_DOCS / page).parent / link[2]).resolve()
        if path.is_relative_to(_DOCS) or not path.exists():
            return link[0]
        return f"{link[1]} (`{path.relative_to(_DOCS.parent).as_posix()}`)"

    source[0] = _LINK.sub(named, source[0])


def setup(app):
    app.connect("source-read", _add_navigation)
    app.connect("source-read", _name_files_of_the_checkout)
