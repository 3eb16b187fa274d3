"""A column in which a historian says how far each reading can be trusted."""

import re
from collections.abc import Iterable

import numpy as np

from hotpilot.base.arrays import Codes
from hotpilot.base.errors import InputError
from hotpilot.base.quality import GOOD, Quality, status
from hotpilot.daq.logs import limits
from hotpilot.daq.logs.cells import Grid
from hotpilot.daq.logs.headings import key
from hotpilot.daq.logs.labels import Labels
from hotpilot.daq.logs.layout import NUMBER, Layout
from hotpilot.daq.logs.options import Note, quote

_QUALITY = r"(?:quality|qualit[aä]e?t|qualit[eé]|calidad|qual|validity|integrity)(?:code|flag|id)?"
_SAYS_GOOD = r".*validity|(?:is)?(?:valid|good|ok|gültig)"
_SAYS_BAD = r"(?:is)?(?:bad|invalid|error|fault|questionable)(?:flag|code)?"
_STATUS = r"(?:status|sts)(?:code|flag)?"
_HEADING = re.compile(rf".*{_QUALITY}|(?:value|data)?{_STATUS}|{_SAYS_GOOD}|{_SAYS_BAD}|qc?|flags?")
_STATE = re.compile(r"state|[ée]tat|estado|stato|zustand|güte|code")
"""A quality if it holds a few codes. It may as well hold the readings, or a pump's state."""
FEW_CODES = 4
_GOOD = re.compile(
    r"|good.*|ok(?:ay)?|normal|v[aá]lid[eoa]?|online|healthy|g|gut|gültig|i\.?o\.?|bon(?:ne)?"
    r"|buen[oa]|buon[oa]|goed"
)
_UNCERTAIN = re.compile(r"uncertain.*|questionable|doubtful|suspect|substituted|stale|u|unsicher")
_BAD = re.compile(r"bad.*|inv[aá]lid[eoa]?|ungültig|offline|schlecht|mauvaise?|mal[oa]")
_TRUTH = {"true": 1, "yes": 1, "wahr": 1, "false": 0, "no": 0, "falsch": 0}
_OPC_GOOD = 192
_OPC_BITS = (Quality.BAD, Quality.UNCERTAIN, Quality.GOOD, Quality.GOOD)
"""By the top two bits of the low byte. Siemens and PROFIBUS give 128 for good, and OPC 192."""
_UA_BITS = (Quality.GOOD, Quality.UNCERTAIN, Quality.BAD, Quality.BAD)
"""By the top two of the 32 bits of an OPC UA status code."""
_REASONS = 100
"""Distinct reasons taken over from one file."""


def long_form_quality(layout: Layout, columns: list[int]) -> int | None:
    """Return the one of these columns that holds qualities, by its cells or its heading."""

    def merit(at: int) -> tuple[bool, bool, bool]:
        name = key(layout.headings[at].name)
        codes = not any(re.search(r"\d[.,]\d*[1-9]\d*$", cell) for cell in layout.cells(at))
        few_codes = layout.looks[at] == NUMBER and len(set(layout.cells(at))) <= FEW_CODES
        state = few_codes and layout.looks.count(NUMBER) > 1 and _STATE.fullmatch(name)
        named = codes and bool(state or _HEADING.fullmatch(name))
        return _holds_qualities(layout, at), named and bool(layout.cells(at)), named

    best = max(columns, key=merit, default=None)
    return best if best is not None and any(merit(best)) else None


def wide_form_qualities(layout: Layout, columns: list[int], tags: set[int]) -> dict[int, int]:
    """Return the quality column of each column that has one: beside it, or one for the row.

    They stand after their values, unless more of the `tags`, or of all, have one before them.
    """
    after, before = (_qualities_beside(layout, columns, side) for side in (-1, 1))
    return max(after, before, key=lambda found: (len(found.keys() & tags), len(found)))


def _qualities_beside(layout: Layout, columns: list[int], side: int) -> dict[int, int]:
    """`side` leads from a quality column to its values."""
    names = {at: key(layout.headings[at].name) for at in columns}
    values = [at for at in columns if layout.looks[at] == NUMBER]
    plain = [at for at in columns if re.fullmatch(_QUALITY, names[at])]
    repeated = sum(bool(re.fullmatch(_STATUS, name)) for name in names.values()) > 1

    def is_headed_so(at: int) -> bool:
        owner = names.get(at + side, "-")
        status = f"(?:{owner})?{_STATUS}" if repeated else f"{owner}{_STATUS}"
        return bool(re.fullmatch(f"(?:{owner})?{_QUALITY}|{status}", names[at]))

    def kind(at: int) -> str:
        return names[at].removeprefix(names.get(at + side, "-"))

    headed = [at for at in columns if is_headed_so(at)]
    # A sensor may be broken throughout, so that only its neighbours' columns show what they are.
    kinds = {kind(at) for at in headed if _holds_qualities(layout, at)}
    found: dict[int, int] = {}
    for at in headed:
        if kind(at) in kinds:
            one_for_all = plain == [at] and all(side * (value - at) >= 0 for value in values)
            found |= dict.fromkeys(values if one_for_all else [at + side], at)
    return {value: at for value, at in found.items() if value in names.keys() - found.values()}


def _codes(layout: Layout, column: int) -> list[int | None]:
    """Return the whole number in each cell, also if a spreadsheet has given it decimals."""
    found = (re.fullmatch(r"([0-9]{1,3})(?:[.,]0*)?", cell) for cell in layout.cells(column))
    return [int(whole[1]) if whole else None for whole in found]


def _holds_qualities(layout: Layout, column: int) -> bool:
    cells = [cell.lower() for cell in layout.cells(column)]
    if layout.looks[column] == NUMBER:
        codes = _codes(layout, column)
        return 2 * codes.count(_OPC_GOOD) > len(codes) and all(c in range(256) for c in codes)
    words = [c for c in cells if any(w.fullmatch(c) for w in (_GOOD, _UNCERTAIN, _BAD))]
    return 2 * sum(len(word) > 1 for word in words) > len(cells)


class QualityColumn:
    """`peers` are the file's other quality columns, whose codes are taken to be of one kind."""

    def __init__(
        self, layout: Layout, quality: int, reason: int | None = None, peers: Iterable[int] = ()
    ) -> None:
        self.labels = Labels(quality, reason)
        self._is_opc = any(_OPC_GOOD in _codes(layout, at) for at in peers)
        self._name = layout.headings[quality].name

    def read(self, grid: Grid) -> None:
        self.labels.read(grid)
        if len(self.labels.distinct) > limits.QUALITIES:
            raise InputError(f"has over the limit of {limits.QUALITIES} qualities and reasons")

    def statuses(self, note: Note) -> Codes:
        """Return the status code that the file gives each row."""
        words = [word.lower() for word, _ in self.labels.distinct]
        numbers = [_number(word) for word in words]
        rows: dict[int, int] = {}
        for number, count in zip(numbers, np.bincount(self.labels.codes).tolist(), strict=True):
            if number is not None:
                rows[number] = rows.get(number, 0) + count
        meanings = self._meanings(rows, truths=not _TRUTH.keys().isdisjoint(words), note=note)
        reasons: set[str] = set()
        codes = []
        for word, number, (_, reason) in zip(words, numbers, self.labels.distinct, strict=True):
            quality = _of_word(word) if number is None else meanings[number]
            if len(reasons) < _REASONS and reason.isprintable():
                reasons.add(reason)
            if not reason or reason not in reasons:
                reason = f"logged as {quality.label}"
            codes.append(GOOD if quality == Quality.GOOD else status(quality, reason))
        return np.array(codes, np.int32)[self.labels.codes]

    def _meanings(self, rows: dict[int, int], *, truths: bool, note: Note) -> dict[int, Quality]:
        """Say what each number means, given how many rows have it."""
        name = key(self._name)
        if self._is_opc or any(_OPC_GOOD <= code <= 219 or code == 128 for code in rows):
            # Ignition gives 192 for good, and sets the top bits of some other codes as UA does.
            return {
                code: _UA_BITS[code >> 30] if code >> 30 else _OPC_BITS[code >> 6 & 3]
                for code in rows
            }
        if any(code >= 1 << 30 for code in rows):
            return {code: _UA_BITS[code >> 30 & 3] for code in rows}
        if re.fullmatch(_SAYS_BAD, name):
            good = 0
        elif truths or re.fullmatch(_SAYS_GOOD, name):
            good = 1
        else:
            good = max(rows, key=lambda code: rows[code], default=0)
            if good != 1 and 0 in rows and re.search(f"{_STATUS}$", name):
                good = 0  # a status of 0 is no fault, however long a sensor was broken
            if len(rows) > 1:
                note(f"in column {quote(self._name)} only the code {good} is read as good")
        other = Quality.UNCERTAIN if "questionable" in name else Quality.BAD
        return {code: Quality.GOOD if code == good else other for code in rows}


def _number(word: str) -> int | None:
    if re.fullmatch(r"(?:0x|16#)[0-9a-f]{1,8}|c0", word):
        return int(word.removeprefix("16#"), 16)
    if re.fullmatch(r"[-+]?[0-9]{1,10}(?:[.,][0-9]*)?(?:e[-+]?0*[0-9])?", word):
        return round(float(word.replace(",", "."))) % (1 << 32)
    return _TRUTH.get(word)


def _of_word(word: str) -> Quality:
    if _GOOD.fullmatch(word):
        return Quality.GOOD
    return Quality.UNCERTAIN if _UNCERTAIN.fullmatch(word) else Quality.BAD
