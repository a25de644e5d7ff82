"""`quakeward manual`."""

from typing import Annotated

import typer


def manual(
    page: Annotated[str | None, typer.Argument(help="The page to print, as Markdown.", show_default=False)] = None,
) -> None:
    """List the manual's pages, or print one."""
    from quakeward.api.manual import FOLDER, contents, find_page, short_name

    if page is not None:
        print(find_page(page).read_text("utf-8"), end="")
        return
    for part, pages in contents().items():
        print(part, *(f"  {short_name(path):18}{title}" for title, path in pages), "", sep="\n")
    print(f"To read one: quakeward manual tutorial\nThe files are in {FOLDER}")
