"""From a path to clean text."""

import codecs
import os
import re
import unicodedata

from pl_tsp._readers.errors import MAX_BYTES, FileError, quoted
from pl_tsp._readers.request import Request

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SIGNATURES = {
    b"PK\x03\x04": "is a workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"%PDF-": "is a PDF document, not TSPLIB, CSV or JSON",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f]")
# Western names never hold these: bytes without a meaning, four accented letters in a row, or a
# symbol in a word. They are what other code pages look like when read as cp1252.
_NOT_WESTERN = re.compile(r"\ufffd|[\xa1-\xff]{4}|[£¥¹³¾¼±¶¿¯][A-Za-zÀ-ÿ]|[a-z][£¥¹¾¼±¶¿¯Ÿ]")
_SET_ENCODING = 'set the encoding option (such as "cp1250" or "cp1251"), or save the file as UTF-8'


def read_text(path: str, request: Request) -> str:
    """The file's text, with newlines for line ends and no invisible marks."""
    text = _decode(_read_bytes(path), request).rstrip("\x1a")
    if control := _CONTROLS.search(text):
        raise FileError(
            f"the file holds binary data (the control character {quoted(control[0])}), "
            "not TSPLIB, CSV or JSON text",
            text.count("\n", 0, control.start()) + 1,
        )
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\u200e\u200f\u2060]", "", text))
    if not text or text.isspace():
        raise FileError("the file is empty")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _read_bytes(path: str) -> bytes:
    try:
        with open(path, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            # A pipe reports no size, so the read has a bound too.
            data = b"" if size > MAX_BYTES else stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise FileError(f"cannot read the file: {error.strerror or error}") from None
    if max(size, len(data)) > MAX_BYTES:
        raise FileError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")
    for signature, cause in _SIGNATURES.items():
        if data.startswith(signature):
            raise FileError(f"the file {cause}")
    return data


def _decode(data: bytes, request: Request) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or request.encoding or _wide_encoding(data[:4096])
    try:
        return data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(known or "utf-8", "replace").count("\n") + 1
        if known is None and (error.end < len(data) or data[: error.start].isascii()):
            return _decode_western(data, line, error.start, request)
        if error.end == len(data):
            raise FileError("the file is cut off in the middle of a character", line) from None
        advice = "" if marked else f"; {_SET_ENCODING}"
        raise FileError(f"the text is not valid {known}{advice}", line) from None


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where the zero bytes of digits fall."""
    zeros = tuple(2 * head[k::4].count(0) > len(head[k::4]) for k in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]


def _decode_western(data: bytes, line: int, position: int, request: Request) -> str:
    """Excel's plain "CSV" on Western systems. Only names depend on this guess, never costs."""
    text = data.decode("cp1252", "replace")
    if _CONTROLS.search(text.rstrip("\x1a")):
        return text
    if _NOT_WESTERN.search(text) or not data[:position].isascii():
        raise FileError(f"the text is not UTF-8; {_SET_ENCODING}", line)
    before = re.split(r'[\n\r\t,;"]', text[max(0, position - 20) : position])[-1]
    after = re.split(r'[\n\r\t,;"]', text[position : position + 20])[0]
    request.warnings.append(
        f"the text is not UTF-8 and was read as cp1252, which gives {quoted(before + after)}; "
        "if that is wrong, set the encoding option"
    )
    return text
