"""A table's file as text, whatever its encoding, and with a word on any damage to it."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import field, replace

from solver.core import (
    CUT_SHORT,
    IGNORE,
    InputError,
    Place,
    Remark,
    check_answers,
    inner_record,
    meaning_of,
)
from solver.formats.encodings import CodePages, code_pages, decode_text, is_unicode
from solver.formats.shared_reading import open_shared

LARGEST_BYTES = 200_000_000  # a million vectors
ENCODING = "encoding"  # the subject of the answer that names a code page
END_OF_FILE = "end of file"  # the subject of a doubt that the file is whole
# Fixed-width exports pad cells with zero bytes, but not with so many. A lost block of a card does.
_LOST_BLOCK = 64


@inner_record
class TableFile:
    """A file as text: one for each sheet of a workbook, else one."""

    source: str
    sheets: dict[str, str]  # name -> text with line feeds; a text file's one name is empty
    read_as: Sequence[str] = ()  # the user's answers
    remarks: tuple[Remark, ...] = ()
    unended: bool = False  # its last line has no line end
    data: bytes = b""  # kept while the code page is only guessed
    guessed: CodePages | None = None
    # Of a workbook: each sheet's comments on cells, with their rows.
    comments: Mapping[str, Sequence[tuple[int, str]]] = field(default_factory=dict)
    # And by sheet and row, how a row is set aside: `hidden` or `struck out`.
    set_aside: Mapping[str, Mapping[int, str]] = field(default_factory=dict)

    @property
    def text(self) -> str:
        return self.sheets.get("", "")

    def in_code_page(self, name: str) -> "TableFile":
        """The same file, read in a code page that is now known."""
        file = typed_table(self.data.decode(name), self.source, self.read_as)
        return replace(self, sheets=file.sheets, guessed=CodePages((name,), True))

    def on_encoding(self, names: Sequence[str]) -> tuple[Remark, ...]:
        """A guessed code page matters only to `names` beyond ASCII, which it may have garbled."""
        foreign = next((name for name in names if not name.isascii()), "")
        if not (self.guessed and foreign):
            return ()
        page = self.guessed.names[0]
        said = (
            f"the file is not in UTF-8, and was read as {page}, which gives the name '{foreign}'."
        )
        if self.guessed.certain:
            advice = f'If that is wrong, name the code page, as in --read-as "{ENCODING}=cp1250".'
            return (Remark.on_file("code-page", self.source, f"{said} {advice}"),)
        remedy = "If that is wrong, save the file as CSV UTF-8."
        place, choices = Place(self.source), self.guessed.names[:4]
        return (Remark.doubt("code-page", place, said, ENCODING, remedy, choices),)


def open_table(path: str | os.PathLike[str], read_as: Sequence[str] = ()) -> TableFile:
    check_answers(read_as)
    source, data = str(path), _bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from solver.formats.tables.workbook import read_workbook

        book = read_workbook(data, source)
        return TableFile(
            source,
            book.sheets,
            read_as,
            book.remarks,
            comments=book.comments,
            set_aside=book.set_aside,
        )
    if data.startswith((b"\x1f\x8b", b"\x1f\x9d")):
        data = _packed_sinex(path) or data
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(
            "Not a table",
            f"{path} is an archive, or a workbook that is old or has a password.",
            "Save the sheet as .xlsx or CSV.",
        )
    text, guessed = _decoded(data, source, read_as)
    return replace(
        typed_table(text, source, read_as),
        remarks=_lost_blocks(text, source),
        unended=not text.rstrip("\x1a\0 ").endswith(("\n", "\r")),
        data=data if guessed else b"",
        guessed=guessed,
    )


def typed_table(text: str, source: str, read_as: Sequence[str] = ()) -> TableFile:
    text = re.sub("\r+\n?", "\n", text).replace("\ufeff", "")
    text = text.replace("\0", " ").rstrip("\x1a \n")
    if "，" in text and not re.search("[,;\t]", text):  # as a Chinese keyboard types a comma
        text = text.replace("，", ",")
    if not text:
        raise InputError("Empty file", f"{source} is empty.", "Choose another file.")
    return TableFile(source, {"": text}, read_as)


def _bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with open_shared(path) as stream:
            data = stream.read(LARGEST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError("Cannot read", f"{path}: {reason}.", "Check the path.") from error
    if len(data) > LARGEST_BYTES:
        raise InputError(
            "File too large", f"{path} is over {LARGEST_BYTES // 10**6} MB.", "Split the table."
        )
    return data


def _packed_sinex(path: str | os.PathLike[str]) -> bytes:
    """Archives publish SINEX compressed. Empty for a packed file of another kind."""
    from solver.formats.packing.unpacking import members, whole

    with suppress(InputError), closing(members(path)) as inside:
        for member in inside:
            data = whole(member.pieces, member.source)
            return data if data.startswith(b"%=SNX") else b""
    return b""


def _decoded(data: bytes, source: str, read_as: Sequence[str]) -> tuple[str, CodePages | None]:
    """The text, and the code pages to choose from if nothing says which it is in."""
    if is_unicode(data):
        return decode_text(data), None
    named = meaning_of(ENCODING, source, read_as)
    if named in ("", IGNORE):
        pages = code_pages(data)
        return data.decode(pages.names[0]), pages
    try:
        return data.decode(named), None
    except (LookupError, ValueError):
        raise InputError(
            "Wrong encoding",
            f"{source} cannot be read as '{named}'.",
            "Name its code page, such as cp1251, gbk or cp932, or save it as CSV UTF-8.",
        ) from None


def _lost_blocks(text: str, source: str) -> tuple[Remark, ...]:
    """A power cut leaves zero bytes where the rest of a file should be."""
    at = text.find("\0" * _LOST_BLOCK)
    if at < 0 and text.endswith("\0") and re.fullmatch(r"[\d.,:]", text.rstrip("\0")[-1:]):
        at = len(text.rstrip("\0"))
    if at < 0:
        return ()
    place = Place(source, len(re.findall("\r\n?|\n", text[:at])) + 1)
    said = "the text gives way to zero bytes, so the file is damaged or cut short."
    return (Remark.doubt(CUT_SHORT, place, said, END_OF_FILE, "Copy it again, or type the rest."),)
