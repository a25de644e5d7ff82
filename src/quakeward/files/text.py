"""Bytes to text, in whichever encoding a file was saved."""

import codecs
import re
import unicodedata
from functools import lru_cache
from pathlib import Path

from quakeward.errors import InputError, near_matches
from quakeward.messages import Message

MEGABYTE = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In order of preference: Windows Western and Turkish, then the "MS-DOS" and "Macintosh" CSV of Excel.
_LATIN_CODE_PAGES = ("cp1252", "cp1254", "cp850", "cp857", "mac_roman")
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp950", "cp949")
_RARE = re.compile("[ûëïõøåÛËÏÕØÅÂÊÎÔÃ«»·]")
_SMALL = "áàâãäåçéèêëíìîïñóòôõöøúùûüßğış"
_CAPITAL = "ÁÀÂÃÄÅÇÉÈÊËÍÌÎÏÑÓÒÔÕÖØÚÙÛÜĞİŞ"
_PLAUSIBLE = re.compile(
    rf"[{_SMALL}]|(?<![a-z])[{_CAPITAL}]|[°ºª²³€·«»\xa0]|(?<![A-Za-z])[“‘¿¡–—]|[”’–—…](?![A-Za-z])|(?<=\b[dlDLO])’"
)

_UNIT = re.compile(
    r".{1,3}|[^a-z]*|.*[/%°$€£].*|(in |en )?(decimal )?(degrees?|grad[oi]?s?|radians?|met(er|re|ro|r)[si]?|feet|euros?|"
    r"seconds?|segundos|wgs ?84|epsg.*|utm.*|etrs.*|west|oeste|east|este|south|sur|north|norte|persons?|people)"
)


def require_no_escapes(path: Path) -> None:
    """Refuse a Windows path whose backslash was read as an escape, as in TOML's "data\\town.csv"."""
    escapes = {ord(control): f"\\{letter}" for control, letter in zip("\b\t\n\f\r", "btnfr", strict=True)}
    if found := [escapes[ord(letter)] for letter in str(path) if ord(letter) in escapes]:
        raise InputError(Message("backslash_in_path", path=str(path).translate(escapes), escape=found[0]))


def require_file(path: Path) -> None:
    """Raise InputError, with the names that come close, unless the path exists."""
    try:
        if path.exists():
            return
        require_no_escapes(path)
        siblings = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from error
    raise InputError(f"{path}: no such file{near_matches(path.name, siblings[:5000])}. Check the path.")


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content. One larger than `limit` bytes is refused unread."""
    require_file(path)
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name the file itself.")
    try:
        if path.stat().st_size > limit:
            raise InputError(f"{path} is larger than {limit // MEGABYTE:,} MB, the limit for such a file.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from error


def read_start(path: Path, count: int = 8192) -> bytes:
    """A file's first bytes."""
    with path.open("rb") as stream:
        return stream.read(count)


def read_head(path: Path) -> str:
    """A file's first few thousand characters."""
    start = read_start(path)
    # A database has no code page, and guessing one is slow.
    return decode(start, "latin-1" if start.startswith((b"SQLite format 3\0", b"PAR1")) else None)


def guess_encoding(data: bytes) -> str:
    """The encoding that a byte-order mark states; else UTF-8 if it fits; else the likeliest code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and head.count(0) < 0.6 * len(head):
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages hardly ever form valid UTF-8 by chance, so this is UTF-8 with a stray byte or a cut letter.
        text = data.decode("utf-8", "replace")
        broken = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) - broken < broken:
            return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    # Detectors need more text than a street name or two, so the usual Latin pages are tried first.
    words = b" ".join(word for word in data[: 8 * MEGABYTE].split() if not word.isascii())[:50_000]
    special = sum(byte > 127 for byte in words)
    scores = {page: len(_PLAUSIBLE.findall(words.decode(page, "replace"))) for page in _LATIN_CODE_PAGES}
    best = max(scores, key=lambda page: scores[page] - 0.1 * len(_RARE.findall(words.decode(page, "replace"))))
    if not re.search(rb"[\x80-\xff]{4}", words) and (special < 20 or scores[best] > 0.8 * special):
        return best
    from charset_normalizer import from_bytes

    match = from_bytes(words, cp_isolation=[*_LATIN_CODE_PAGES, *_OTHER_CODE_PAGES]).best()
    return match.encoding if match else best


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain newlines, and no byte-order mark or end-of-file padding."""
    text = data.decode(encoding or guess_encoding(data), "replace").lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" not in text:
        return text
    return re.sub(r"\r+\n|\r", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n").replace("\r", "\n")


def trimmed(text: str) -> str:
    """Without the spaces and invisible marks that exports and pasting leave, and with one form of each accent."""
    return unicodedata.normalize("NFC", re.sub("[\x00\u200b\u200e\u200f\ufeff]", "", text).replace("\xa0", " ")).strip()


def folded(text: str) -> str:
    """Lower case without accents or surrounding space, for comparing names as people type them."""
    if text.isascii():
        return " ".join(text.replace("\x00", "").lower().split())
    letters = unicodedata.normalize("NFKD", trimmed(text).casefold().replace("ı", "i"))
    return " ".join("".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).split())


def header_unit(text: str) -> str:
    """The unit in brackets that ends a column's name, in lower case; "" if there is none."""
    bracket = re.search(r"(?<=\S)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]$", folded(text))
    return bracket[1] if bracket and _UNIT.fullmatch(bracket[1]) else ""


@lru_cache(maxsize=4096)  # every role and layout asks again
def name_key(text: str) -> str:
    """A column's name reduced to its letters and digits. A unit in brackets goes; "Year (built)" keeps its word."""
    name = re.sub(r"[(\[][^()\[\]]*[)\]]$", "", folded(text)) if header_unit(text) else folded(text)
    return "".join(c for c in name if c.isalnum())


def inert(text: str) -> str:
    """Text for a CSV cell, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def label_key(text: str) -> str:
    """A label with case, accents, spacing and the kind of dash levelled."""
    return re.sub("[‐-―−]", "-", folded(text))
