"""From bytes to text."""

import codecs
import re

from scmbench.base.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"'](iso-8859-\d|windows-125\d)[\"']", re.I)
# Western text has accents here and there; other scripts fill whole words with high bytes.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
# A few headers are too little for statistics, but seldom decode to these by chance.
_SCRIPTS = {
    "euc_kr": "[\uac00-\ud7a3]{4,}",
    "gb2312": "(?=.*[时间日期电量表功率])[\u3000-\u303f\u4e00-\u9fff\uff01-\uff5e]+",
    "cp932": "(?=.*[\u3041-\u30ff\u301c\uff5e])[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]+",
}
_SUPERSETS = {"euc_kr": "cp949", "gb2312": "gb18030"}
_CODE_PAGES = ["cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5"]


def marked_encoding(content: bytes) -> str | None:
    """The encoding that the file itself shows."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    for encoding, high in (("utf-16-le", content[1:64:2]), ("utf-16-be", content[:64:2])):
        if high.count(0) > 0.8 * len(high) > 1 and content[:64].count(0) <= len(high) + 2:
            return encoding
    declared = _DECLARED.match(content)
    return declared[1].decode() if declared else None


def to_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """The content as UTF-8 with no byte-order mark, and the encoding if it was a guess."""
    encoding = marked_encoding(content) or encoding
    if encoding in (None, "utf-8") and content.isascii():
        return content, None
    guess = None
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        start = getattr(error, "start", 0)
        sample = content[max(0, start - 2**19) : start + 2**19].decode(errors="replace")
        mostly_utf8 = len(re.findall("[^\0-\x7f]", sample)) >= 2 * sample.count("\ufffd")
        if encoding or mostly_utf8:
            line = content.count(b"\n", 0, start) + 1
            raise InputError(
                f"{name}, line {line}: this is not {encoding or 'utf-8'} text. "
                "Save the file as UTF-8, or name its encoding with --encoding."
            ) from None
        guess = _guess(content[start : start + 2**20])
        text = content.decode(guess, errors="replace")
    return text.removeprefix("\ufeff").encode(errors="replace"), guess


def _guess(content: bytes) -> str:
    if _OTHER_SCRIPT.search(content):
        from charset_normalizer import from_bytes

        lines = dict.fromkeys(line for line in content.splitlines()[:-1] if not line.isascii())
        words = dict.fromkeys(re.findall(rb"[\x80-\xff][^,;\t]*", b"\t".join(lines) or content))
        sample = b" ".join(words)
        for page, script in _SCRIPTS.items():
            if re.fullmatch(script, re.sub("[\0-\x7f]", "", sample.decode(page, errors="replace"))):
                return _SUPERSETS.get(page, page)
        if best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "cp1252"
