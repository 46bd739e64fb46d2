"""The names of the months, whole or shortened, in the commoner European languages."""

from __future__ import annotations

import unicodedata
from collections import defaultdict

NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "jänner feber mrz april mai juni juli august september oktober november desember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari mrt april maj juni juli augusti september oktober november december",
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
)
MIN_LETTERS = 3


def folded(text: str) -> str:
    """The text in lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def _abbreviations() -> dict[str, int]:
    meanings = defaultdict(set)
    for language in NAMES:
        for number, name in enumerate(folded(language).split(), 1):
            for length in range(MIN_LETTERS, len(name) + 1):
                meanings[name[:length]].add(number)
    return {start: numbers.pop() for start, numbers in meanings.items() if len(numbers) == 1}


MONTHS = _abbreviations()
"""Every folded start of a name that can only mean one month, with that month's number."""
