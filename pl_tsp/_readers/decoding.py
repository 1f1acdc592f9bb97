"""Reading a file's bytes, and decoding them into clean text."""

import gzip
import json
import os
import re
import unicodedata
import zlib

from pl_tsp._readers.table import FileError, Request, quoted

_MAX_BYTES = 100 * 10**6
_MARKED = {"utf-32": "utf-32", "utf-16": "utf-16", "utf-8-sig": "utf-8"}  # by a byte-order mark
# Without a mark, the wide encodings are told apart by where the zero bytes of digits fall.
_WIDE = {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}
_UNREAD = {
    rb"%PDF-": "a PDF document; save its table as CSV or .xlsx",
    rb"\xd0\xcf\x11\xe0": "an old or locked Excel workbook; save its table as CSV or .xlsx",
    rb"BZh\d1AY|\xfd7zXZ": "packed, but not by gzip; unpack it",
    rb"\x80[\x02-\x05]": "a pickle, which could run code; save its table as CSV",
    rb"#.*\n# GMT .*\n#.*\n": "an adjacency list of networkx; use its write_graphml",
    rb"graph\s*\[|\*[Vv]ertices ": "a graph in GML or Pajek's format; save it as GraphML",
    rb"(?s)\W{0,9}<(.{0,999}<)?(gpx|kml)\s": "in GPX or KML; save its points as GeoJSON or CSV",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
# Western names never hold these: bytes without a meaning, four accented letters in a row, or a
# symbol in a word. They are what other code pages look like when read as cp1252.
_NOT_WESTERN = re.compile(r"\ufffd|[\xa1-\xff]{4}|[£¥¹³¾¼±¶¿¯][A-Za-zÀ-ÿ]|[a-z][£¥¹¾¼±¶¿¯Ÿ]")
_SET_ENCODING = 'set the encoding option (such as "cp1250" or "cp1251"), or save the file as UTF-8'


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        with open(path, "rb") as stream:
            check_size(os.fstat(stream.fileno()).st_size)
            packed = stream.peek(2).startswith(b"\x1f\x8b")
            # Neither a pipe nor gzip tells its size, so the read has a bound too.
            data = (gzip.GzipFile(fileobj=stream) if packed else stream).read(_MAX_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileError("the gzip file is damaged or cut off") from None
    except OSError as error:
        raise FileError(f"cannot read the file: {error.strerror or error}") from None
    check_size(len(data))
    return data


def check_size(size: int) -> None:
    if size > _MAX_BYTES:
        raise FileError(f"the content is larger than the limit of {_MAX_BYTES // 10**6} MB")


def decode(data: bytes, request: Request) -> str:
    """The bytes as text, with newlines for line ends and no invisible marks."""
    for signature, kind in _UNREAD.items():
        if re.match(signature, data):
            raise FileError(f"the file is {kind}")
    text = _characters(data, request).rstrip("\x1a")
    if control := _CONTROLS.search(text):
        raise FileError(
            f"the file holds binary data (the control character {quoted(control[0])}), not text",
            _last_line(text[: control.start()]),
        )
    if not (text := visible(text)) or text.isspace():
        raise FileError("the file is empty")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def visible(text: str) -> str:
    """Text in one Unicode form, without the marks that nobody sees."""
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def _last_line(text: str) -> str:
    return "line " + str(text.count("\n") + 1)


def _characters(data: bytes, request: Request) -> str:
    marked = _MARKED.get(json.detect_encoding(data))
    lanes = [data[k:4096:4] for k in range(4)]
    zeros = "".join("0" if 2 * lane.count(0) > len(lane) else "x" for lane in lanes)
    known = marked or request.encoding or _WIDE.get(zeros)
    try:
        return data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        line = _last_line(data[: error.start].decode(known or "utf-8", "replace"))
        if known is None and (error.end < len(data) or data[: error.start].isascii()):
            return _decode_western(data, line, error.start, request)
        if error.end == len(data):
            raise FileError("the file is cut off in the middle of a character", line) from None
        advice = "" if marked else f"; {_SET_ENCODING}"
        raise FileError(f"the text is not valid {known}{advice}", line) from None


def _decode_western(data: bytes, line: str, position: int, request: Request) -> str:
    """Decode as cp1252, like Excel's plain "CSV" on Western systems. Costs never depend on it."""
    text = data.decode("cp1252", "replace")
    if _CONTROLS.search(text.rstrip("\x1a")):
        return text
    if _NOT_WESTERN.search(text) or not data[:position].isascii():
        raise FileError(f"the text is not UTF-8; {_SET_ENCODING}", line)
    before = re.split(r'[\n\r\t,;"]', text[max(0, position - 20) : position])[-1]
    after = re.split(r'[\n\r\t,;"]', text[position : position + 20])[0]
    finding = f"the text is not UTF-8 and was read as cp1252, which gives {quoted(before + after)}"
    request.warnings.append(f"{finding}; if that is wrong, set the encoding option")
    return text
