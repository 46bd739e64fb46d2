"""The currency or percent sign beside a number, and cells whose unit is not their column's."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from core.graph.data import Array
from core.tables.errors import CellError

ISO_4217 = """
AED AFN ALL AMD AOA ARS AUD AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF CHF CLP CNY COP CRC
CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD GBP GEL GHS GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK
JMD JOD JPY KES KGS KHR KMF KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR
MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SCR SDG SEK SGD SOS SRD SYP SZL THB
TJS TMT TND TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND XAF XCD XOF XPF YER ZAR ZMW
"""
SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP",
    "€": "EUR",
    "£": "GBP EGP",
    "¥": "JPY CNY",
    "₹": "INR",
    "₩": "KRW",
    "₽": "RUB",
    "₺": "TRY",
    "US$": "USD",
    "C$": "CAD",
    "CA$": "CAD",
    "A$": "AUD",
    "AU$": "AUD",
    "NZ$": "NZD",
    "HK$": "HKD",
    "S$": "SGD",
    "R$": "BRL",
    "kr": "SEK NOK DKK ISK",
    "zł": "PLN",
    "Kč": "CZK",
    "Fr": "CHF",
    "Rs": "INR PKR LKR NPR",
    "руб": "RUB",
    "円": "JPY",
    "元": "CNY TWD",
    "RMB": "CNY",
    **{code.lower(): code for code in ("USD", "EUR", "GBP", "CHF", "JPY")},
}
CURRENCIES = {code: {code} for code in ISO_4217.split()} | {sign: set(codes.split()) for sign, codes in SIGNS.items()}
"""The currencies that each code or sign can stand for."""
UNIT = re.compile(r" ?([^\W\d_]{2,3}(?=\.? ?[-+(]?\d|[.)-]?$| [.,])|[A-Z]{0,2}[^\w\s.,'’()+%-]|[円元])(?:(?<=\w)\.)? ?")


def without_currency(text: str) -> tuple[str, str]:
    """The text without its currency, and that currency or nothing."""
    if (match := UNIT.search(text)) is None:
        return text, ""
    before, unit, after = text[: match.start()], match[1], text[match.end() :]
    known = unit in CURRENCIES or (len(unit) == 1 and unicodedata.category(unit) == "Sc")
    inside = before[-1:].isdigit() and after[:1].isdigit()
    return (before + after, unit) if known and not inside else (text, "")


def check_units(units: Sequence[str], values: Array) -> None:
    """Refuses the first cell whose unit is not its column's. A bare number may stand among amounts of money."""
    present = ~np.isnan(values)
    written = Counter(unit for unit in units if unit)
    if not written:
        return
    usual = written.most_common(1)[0][0]
    meanings = CURRENCIES.get(usual, {usual})
    for unit in written:
        meanings = meanings & CURRENCIES.get(unit, {unit})
        if not meanings:
            others = usual if not CURRENCIES.get(usual, {usual}) & CURRENCIES.get(unit, {unit}) else "another currency"
            raise CellError(units.index(unit), f"is in {unit}, but its column is in {others}. Use one unit")
    percent = np.array([unit == "%" for unit in units])
    bare = present & ~percent & (values != 0)
    if percent.any() and bare.any():
        if percent.sum() >= bare.sum():
            _check_scale(values, bare, percent, 0.01, "has no % sign, but its column is in percent")
        else:
            _check_scale(values, percent & (values != 0), bare, 100, "is in percent, but its column is not")


def _check_scale(values: Array, odd: Array, usual: Array, factor: float, complaint: str) -> None:
    """0.15 among 14% and 16% is a format's slip, and passes. It must fit as written and not fit `factor` times that."""
    others = values[usual]
    low, high, size = others.min() - np.ptp(others), others.max() + np.ptp(others), np.median(np.abs(others))
    written, scaled = values[odd], values[odd] * factor
    with np.errstate(divide="ignore"):
        nearer = np.abs(np.log(np.abs(written) / size)) < np.abs(np.log(np.abs(scaled) / size))
    plain = nearer & (low <= written) & (written <= high) & ((scaled < low) | (scaled > high))
    if not plain.all():
        raise CellError(int(np.flatnonzero(odd)[plain.argmin()]), f"{complaint}. Write all its cells alike")
