"""The signs and codes of currencies."""

import re

_DOLLARS = "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP BRL"
# What each may stand for.
_SIGNS = {
    "$": _DOLLARS, "US$": "USD", "CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD", "S$": "SGD",
    "HK$": "HKD", "NT$": "TWD", "MX$": "MXN", "R$": "BRL", "€": "EUR", "£": "GBP EGP", "¥": "JPY CNY", "￥": "JPY CNY",
    "円": "JPY", "元": "CNY TWD", "RMB": "CNY", "₩": "KRW", "원": "KRW", "₹": "INR", "Rs": "INR PKR", "Rs.": "INR PKR",
    "₽": "RUB", "₺": "TRY", "₪": "ILS", "฿": "THB", "₫": "VND", "₱": "PHP", "₴": "UAH", "₦": "NGN", "zł": "PLN",
    "Kč": "CZK", "kr": "SEK NOK DKK", "kr.": "SEK NOK DKK", "Fr.": "CHF",
}  # fmt: skip
_NAMES = {"DOLLAR": _DOLLARS, "EURO": "EUR", "YEN": "JPY", "YUAN": "CNY", "RUPEE": "INR PKR"}
_CODES = {*" ".join(_SIGNS.values()).split(), "HUF", "ZAR", "AED", "SAR", "MYR", "IDR", "KES", "BGN"}
CURRENCY = "|".join(map(re.escape, sorted({*_SIGNS, *_CODES}, key=lambda mark: (-len(mark), mark))))
_IN_CELL = re.compile(CURRENCY)
_IN_HEADER = re.compile(
    rf"(?<![^\W\d_])(?:{CURRENCY}|(?i:{'|'.join(sorted(_CODES))}|(?:{'|'.join(_NAMES)})s?))(?![^\W\d_])|[$€£¥₹₩]"
)


def currency_in_cell(cell: str) -> str:
    return match[0] if (match := _IN_CELL.search(cell)) else ""


def currency_in_header(header: str) -> str:
    return match[0] if (match := _IN_HEADER.search(re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", header))) else ""


def may_be_the_same(one: str, other: str) -> bool:
    """`$` may be USD, but CAD is not."""
    return bool(_codes(one) & _codes(other))


def _codes(mark: str) -> set[str]:
    name = mark.upper()
    return set((_SIGNS.get(mark) or _NAMES.get(name.removesuffix("S")) or re.sub(r"[ .]", "", name)).split())
