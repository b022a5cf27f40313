"""A model file's text, however it was saved."""

from pathlib import Path


def read_text(path: Path) -> str:
    """Names and numbers are in ASCII, so a wrong guess at the code page changes no equation."""
    data = path.read_bytes()
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", errors="replace")
    if 0 in data[:2]:  # UTF-16 with no mark
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.removeprefix(b"\xef\xbb\xbf").decode("cp1252", errors="replace")
