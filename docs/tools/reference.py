"""Rewrite the generated part of each reference page: `make reference`, or `python -m docs.tools.reference`."""

from pathlib import Path

from docs.tools import columns, options, python

FOLDER = Path(__file__).parents[1] / "reference"
GENERATORS = {"options.md": options.generated, "columns.md": columns.generated, "python.md": python.generated}
MARK = "<!-- `make reference` writes everything below this line. -->\n"


def current_page(name: str) -> str:
    """The page as it should be. What stands above the mark is written by hand."""
    return f"{(FOLDER / name).read_text('utf-8').partition(MARK)[0]}{MARK}\n{GENERATORS[name]()}\n"


if __name__ == "__main__":
    for page in GENERATORS:
        (FOLDER / page).write_text(current_page(page), "utf-8", newline="\n")
