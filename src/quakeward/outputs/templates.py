"""Pages from the templates beside the modules of `outputs`."""

import contextlib
import zlib
from functools import cache
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket


class _ForgivingCache(jinja2.FileSystemBytecodeCache):
    """Compiled templates, kept where Python keeps its own. A spoilt or unwritable one costs the time to compile."""

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:  # a spoilt pickle fails in a dozen ways
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(OSError):
            Path(self.directory).mkdir(exist_ok=True)
            super().dump_bytecode(bucket)


@cache
def _environment() -> jinja2.Environment:
    """Users' text only ever enters as a value, which is escaped and never evaluated."""
    # Jinja renews an entry when its template changes, but not when these settings or its own code do.
    here, settings = Path(__file__), zlib.crc32(Path(__file__).read_bytes())
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(here.parent),
        bytecode_cache=_ForgivingCache(str(here.parent / "__pycache__"), f"%s.{jinja2.__version__}-{settings:x}.jinja"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def write_template(template: str, path: Path, **values: object) -> None:
    """Fill in a template, such as "field/pages.html", and write the page."""
    path.write_text(_environment().get_template(template).render(values), encoding="utf-8", errors="backslashreplace")
