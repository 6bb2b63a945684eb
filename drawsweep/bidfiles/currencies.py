"""The names of currencies and other units, wherever a file keeps them."""

import re
import unicodedata
from functools import lru_cache

import pandas as pd

_CODES = (
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|TWD|KRW|INR|IDR|MYR|PHP|THB|VND|SEK|NOK|DKK|ISK|"
    "PLN|CZK|HUF|RON|RUB|UAH|TRY|ILS|AED|SAR|ZAR|NGN|KES|EGP|BRL|MXN|ARS|CLP|COP|PEN"
)
CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[£€¥₹₩₽₺₪฿₫₴₱]|(?i:{_CODES})|kr\.?|zł|Kč|Fr\.|Ft)"
_SPELLINGS = {
    "USD": "$ US$ DOLLAR DOLLARS",
    "EUR": "€ EURO EUROS",
    "GBP": "£ POUND POUNDS",
    "JPY": "¥ 円 YEN",
    "CAD": "C$ CA$",
    "AUD": "A$ AU$",
    "BRL": "R$",
    "CNY": "RMB 元",
    "INR": "₹",
    "KRW": "₩",
    "RUB": "₽",
    "PLN": "ZŁ",
    "CZK": "KČ",
    "HUF": "FT",
}
_CODE_OF = {spelling: code for code, all_ in _SPELLINGS.items() for spelling in all_.split()}
# What else a sign may stand for, if a currency column says so.
_ALSO = {"USD": "..D|MXN|ARS|CLP|COP", "JPY": "CNY", "KR": "SEK|NOK|DKK|ISK", "FR": "CHF"}
_MONEY = re.compile(rf"{_CODES}|KR|W?ETH|BTC|SOL|DAI|USD[CT]|CENTS?|PENCE|CREDITS?|TOKENS?|POINTS?")
# These change the number, so they are no unit.
_MAGNITUDE = re.compile(
    r"(?i)(?:k|m|b|t|mm|mn|bn|mi[lo]|mln|mrd|tsd|cr|e|x|(?:hundred|thousand|[mb]illion|lakh|lac|"
    rf"crore)s?)(?:{_CODES})?|.*[百千万萬億亿만억].*"
)


def code(unit: str) -> str:
    """One spelling for each currency."""
    upper = unicodedata.normalize("NFKC", unit).strip().rstrip(".").upper()
    return _CODE_OF.get(upper, upper)


def codes(units: pd.Series) -> pd.Series:
    return units.map({unit: code(unit) for unit in units.unique()}).astype("str")


def is_money(unit: str) -> bool:
    """Whether a unit such as "eur" or "€/MWh" is known to be one of payment."""
    return bool(_MONEY.fullmatch(code(unit.partition("/")[0])))


def contradicts(sign: str, named: str) -> bool:
    """Whether two codes cannot be the same currency."""
    same = sign == named or re.fullmatch(_ALSO.get(sign, ""), named)
    return not same and all(_MONEY.fullmatch(unit) for unit in (sign, named))


def is_unit(text: str) -> bool:
    """Letters and currency signs, as in "ETH" or "€/MWh"."""
    kinds = (unicodedata.category(char) for char in text if char not in " ./%")
    first_words = re.findall(r"[^\W\d]+", re.split("/|per ", text)[0])
    return all(kind[0] in "LM" or kind == "Sc" for kind in kinds) and not any(
        map(_MAGNITUDE.fullmatch, first_words)
    )


def unit_of_header(header: str) -> str:
    """The code in "bid_usd" or "Bid (€)", or "". Many currencies are written $."""
    found = re.search(rf"(?i)(?<![a-z])(?:{_CODES})(?![a-z])|[€£]", header)
    return code(found[0]) if found and found.start() else ""


@lru_cache(maxsize=256)
def unit_of_format(number_format: str) -> str:
    """What an Excel format shows beside a positive number. [$-409] names only a language."""
    parts = re.findall(r'\[\$([^]-]*)[^]]*]|"([^"]*)"|\\(.)|\[[^]]*]|[_*].|(.)', number_format)
    shown = ""
    for *literal, bare in parts:
        if bare == ";":
            break
        shown += "".join(literal) + (bare if bare == "$" or not bare.isascii() else "")
    shown = shown.strip(" \u00a0.,-–+()")
    if not is_unit(shown):  # such as "$" and "k" around a number that is shown in thousands
        return code(sign[0]) if (sign := re.search(CURRENCY, shown)) else ""
    return code(shown)
