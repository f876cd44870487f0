"""What one cell of a table holds: a number, a time stamp, a marker for a lost value, or text."""

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Literal

CellType = Literal["number", "stamp", "marker", "empty", "text"]

_PLAIN: dict[int, str] = str.maketrans(
    {"−": "-", "–": "-", "‑": "-", "’": "'"} | dict.fromkeys("\xa0\u202f\u2009", " ")
)
# East Asian keyboards type full-width forms of ASCII.
_PLAIN |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_INVISIBLE = " \t\xa0\u202f\u2009\u3000\u200b\u200e\ufeff"


def _number_pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
    return re.compile(rf"[+-]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eEdD][+-]?\d{{1,4}})?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_AS_PYTHON = {".": str.maketrans("dD", "ee", ",' "), ",": str.maketrans("dD,", "ee.", ".' ")}
_HEXADECIMAL = re.compile(r"[+-]?0[xX][0-9a-fA-F]{1,16}")
_MARKER = re.compile(
    r"[+-]?(nan(\(\w*\))?|inf(inity)?|∞|1[.,]#\w+|ovld|ovl|o\.?l\.?|over ?(load|flow|range)?|under ?(flow|range))"
    r"|n/?a|n\.a\.|<na>|nat|null|none|missing|err|-+|—|\?+|\.|\*+|#(n/a|nv|div/0!|[a-z]+[!?])",
    re.IGNORECASE,
)
DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
_STAMP = re.compile(
    rf"(?:(?P<date>{DATE})(?:T|,? +|$))?"
    r"(?:(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))? ?(?P<half>[AP]M)?"
    r" ?(?:Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)?",
    re.IGNORECASE,
)


def clean(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.strip(_INVISIBLE).translate(_PLAIN)


def number_text(cell: str, decimal_mark: str) -> str | None:
    """The number as Python spells it, or None."""
    if _NUMBER[decimal_mark].fullmatch(cell):
        return cell.translate(_AS_PYTHON[decimal_mark])
    return str(int(cell, 16)) if _HEXADECIMAL.fullmatch(cell) else None


def is_marker(cell: str) -> bool:
    return bool(_MARKER.fullmatch(cell))


def cell_type(cell: str) -> CellType:
    if not cell:
        return "empty"
    if _NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell) or _HEXADECIMAL.fullmatch(cell):
        return "number"
    if is_marker(cell):
        return "marker"
    return "stamp" if cell[0].isdigit() and _STAMP.fullmatch(cell) else "text"


def proven_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark under which more cells are numbers. '1,5' proves the comma; '1,500' proves nothing."""
    lead = sum(bool(_NUMBER["."].fullmatch(cell)) - bool(_NUMBER[","].fullmatch(cell)) for cell in cells)
    return None if lead == 0 else "." if lead > 0 else ","


def guess_decimal_mark(cells: list[str], separator: str | None) -> tuple[str | None, str | None]:
    """The mark, and a note on the guess, for a column whose marks are all followed by three digits."""
    marked = [cell for cell in cells if ("," in cell or "." in cell) and cell_type(cell) == "number"]
    if not marked:
        return None, None
    # Whole numbers in the hundreds beside '1,234' are its smaller neighbours.
    has_hundreds = any(re.fullmatch(r"[+-]?\d{3}", cell) for cell in cells)
    if "," in marked[0]:
        mark = "." if has_hundreds or separator == "," else ","
    elif has_hundreds and len(set(marked)) >= 20 and not all(abs(float(cell)) >= 100 for cell in marked):
        mark = ","
    elif separator == ";":
        mark = "."
    else:
        return ".", None
    return mark, (
        f"'{marked[0]}' could hold a decimal mark or a thousands separator, and is read as "
        f"{number_text(marked[0], mark)}. If that is wrong, save the numbers plainly, with a decimal point."
    )


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """Whether dates that end in the year begin with the day. None when they fit both orders."""
    verdict = True
    for cell in cells:
        if match := re.match(r"(\d\d?)([-/])(\d\d?)[-/]", cell):
            if max(int(match[1]), int(match[3])) > 12:
                return int(match[1]) > 12
            verdict = None
    return verdict


def stamp_seconds(cell: str, day_first: bool) -> Decimal | None:
    """Seconds since the calendar's start, or since midnight when there is no date."""
    if not cell or not (match := _STAMP.fullmatch(cell)):
        return None
    days, hour = 0, int(match["hour"] or 0)
    if match["date"]:
        first, second, third = map(int, re.split(r"[-/.]", match["date"]))
        if first > 31:
            year, month, day = first, second, third
        else:
            year = third if third > 99 else third + 2000
            day, month = (first, second) if day_first else (second, first)
        try:
            days = date(year, month, day).toordinal()
        except ValueError:
            return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    minutes = (days * 24 + hour) * 60 + int(match["minute"] or 0)
    if match["sign"]:
        minutes -= int(match["sign"] + "1") * (60 * int(match["zone_hour"]) + int(match["zone_minute"] or 0))
    return minutes * 60 + Decimal((match["second"] or "0").replace(",", "."))
