"""Turn the bytes of a file, as people really save it, into text."""

from __future__ import annotations

import codecs
import re

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32-be", "UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16-le", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16-be", "UTF-16"),
)
_SAMPLE = 4096

WINDOWS_1252 = "Windows-1252"
MIXED = "a mix of UTF-8 and Windows-1252"
# What `surrogateescape` makes of a byte that is no part of a UTF-8 character.
_STRAY = "[\udc80-\udcff]"


def decode(data: bytes) -> tuple[str, str | None]:
    """The text with LF line ends and no byte order mark, and its encoding's name if not UTF-8.

    Never fails: what is neither UTF-8, UTF-16 nor UTF-32 is read as Windows-1252, as are
    stray bytes in UTF-8, and a damaged character of UTF-16 or UTF-32 becomes U+FFFD.
    """
    text, encoding = decode_as_is(data)
    return normalise(text), encoding


def normalise(text: str) -> str:
    """The text with LF line ends and no byte order mark."""
    text = text.removeprefix("\ufeff")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text


def decode_as_is(data: bytes) -> tuple[str, str | None]:
    """The same as `decode`, but with the line ends and any byte order mark left in."""
    for mark, codec, name in _MARKS:
        if data.startswith(mark):
            return data.decode(codec, "replace"), name
    wide = _wide_codec(data)
    if wide is not None:
        try:
            return data.decode(wide), wide[:6].upper()
        except UnicodeDecodeError:
            pass
    try:
        return data.decode("utf-8"), None
    except UnicodeDecodeError:
        return _decode_narrow(data.removeprefix(codecs.BOM_UTF8))


def _decode_narrow(data: bytes) -> tuple[str, str]:
    # Five bytes have no character in Windows-1252; Windows itself reads them as Latin-1 does.
    table = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
    escaped = data.decode("utf-8", "surrogateescape")
    if not _is_partly_utf8(escaped):
        return codecs.charmap_decode(data, "strict", table)[0], WINDOWS_1252
    return re.sub(_STRAY, lambda stray: table[ord(stray[0]) - 0xDC00], escaped), MIXED


def _is_partly_utf8(escaped: str) -> bool:
    """Whether it has UTF-8 characters that Windows-1252 would not give by chance.

    Chance gives them where a letter such as É or ß stands before a quote, a dash or the like.
    So one counts only if it is a Latin letter or a common sign, or touches another.
    """
    wide = "[^\0-\x7f\udc80-\udcff]"
    likely = "[\x80-\u017f\u1e00-\u2bff\U0001f000-\U0001faff]"
    return re.search(f"{likely}|{wide}{wide}", escaped) is not None


def _wide_codec(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 without a mark by where their zero bytes stand."""
    sample = data[:_SAMPLE]
    if len(data) % 2 or b"\0" not in sample:
        return None
    if len(data) % 4 == 0:
        for codec, top, next_to_top in (("utf-32-le", 3, 2), ("utf-32-be", 0, 1)):
            if not any(sample[top::4]) and max(sample[next_to_top::4]) <= 0x10 and any(sample):
                return codec
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    # A stray zero byte in a narrow encoding is not enough: separators and line ends alone give
    # wide text a steady share of them.
    if max(even, odd) * 20 < len(sample) // 2:
        return None
    if odd > 3 * even:
        return "utf-16-le"
    return "utf-16-be" if even > 3 * odd else None
