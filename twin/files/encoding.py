"""Which encoding a text file is in."""

import codecs
import re
from itertools import islice

from twin.common.errors import InputError, warn
from twin.files.containers import Stored
from twin.files.options import TableOptions

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp932", "gbk", "cp949"]
_BLOCK = 1 << 20
# Western text has no long runs of accented letters, and no sign such as ³ or £ as part of a word.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[¡-©]{2}|[^\W\d_][¡-¬¯±-³µ¶¸¹¼-¿][a-z]|[£¥¯][a-zà-ÿ]{2}|\b[À-ÿ]{3}\b")


def detect_encoding(path: Stored, options: TableOptions | None) -> str:
    """`options` is None for a file whose encoding no option can name."""
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) // 6 and min(even, odd) <= len(head) // 50:
            return "utf-16-be" if even > odd else "utf-16-le"
        raise InputError(f"{path}: is not a text file. Save it as CSV, xlsx or ods.")
    if _is_utf8(path):
        return "utf-8"
    if options and options.encoding:
        return options.encoding
    return _code_page(path, "save it as UTF-8" + (f", or give {options.spell('encoding', 'NAME')}" if options else ""))


def _is_utf8(path: Stored) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        try:
            while block := file.read(_BLOCK):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return False
    return True


def _code_page(path: Stored, fix: str) -> str:
    """No file says which code page it is in, so the user is told which one was taken."""
    with path.open("rb") as file:
        lines = list(islice(((number, line[:1000]) for number, line in enumerate(file, 1) if not line.isascii()), 500))
    broken = [number for number, line in lines if "\ufffd" in line.decode(errors="replace")]
    if 2 * len(broken) <= len(lines):
        place = f", line {broken[0]}" if broken else ""
        raise InputError(f"{path}{place}: mixes UTF-8 with another encoding. Correct the stray characters and {fix}.")
    sample = b"".join(line for _, line in lines)
    encoding = "cp1252" if _looks_western(sample) else _likeliest(sample)
    if encoding is None:
        raise InputError(f"{path}: is in an unknown encoding; {fix}.")
    warn(f"{path}: is not UTF-8 and was read as {encoding}. If names look wrong, {fix}.")
    return encoding


def _looks_western(sample: bytes) -> bool:
    try:
        return not _NOT_WESTERN.search(sample.decode("cp1252"))
    except UnicodeDecodeError:
        return False


def _likeliest(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return match.encoding if match else None
