"""Numbers as people write them: with grouped thousands, either decimal mark, and a currency."""

import re
from typing import NamedTuple

#: ISO 4217, and the commonest tokens. Any three capitals would also take the MLN of "2 MLN".
CURRENCY_CODES = frozenset(
    """AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP
    BYN BZD CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL
    GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF
    KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR
    MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG
    SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS
    VES VND VUV WST XAF XCD XOF XPF YER ZAR ZMW ZWG CNH RMB BTC ETH USDT USDC""".split()  # noqa: SIM905
)
_CODE = "|".join(sorted(CURRENCY_CODES))
_DOLLAR = f"{_CODE}|US|AU|CA|HK|NZ|SG|NT|MX|AR|RD|[ACRS]"
_CURRENCY = (
    rf"(?=[A-Z])(?:(?:{_DOLLAR}) ?\$|{_CODE})|\$(?: ?(?:US|CA))?"
    r"|[£¥֏؋৳฿៛\u20a0-\u20c0￡￥￦円元원]"
    r"|(?i:kr|fr|sfr|rs|rp|ft|kč|zł|lei|tl|rm|ksh|руб|грн|лв|euros?)\.?|R(?= )|S/\.?"
)
_AMOUNT = re.compile(
    rf"([-+(]?) ?({_CURRENCY})? ?([-+(]?) ?([.,]?\d(?:[\d.,' ]*\d)?)(?:[.,]--?)?"
    rf" ?([-+)]?) ?({_CURRENCY})? ?([-+)]?)"
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
# Other minus signs, blanks and apostrophes, marks of a writing direction, and full-width forms.
_PLAIN = str.maketrans("−–‒\xa0\u202f\u2009’ʼ", "---   ''", "\u200e\u200f\u061c")
_PLAIN |= {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
# Thousands set off by mark 0 or a blank, or lakhs by mark 0, then decimals after mark 1.
_GROUPED = (
    r"[+-]?(?:[1-9]\d{{0,2}}(?:[{0} ']\d{{3}})+|[1-9]\d?(?:[{0}]\d\d)+[{0}]\d{{3}}|\d*)"
    r"(?:[{1}]\d*)?(?:[eE][+-]?\d+)?"
)
_MARKS = {
    "point": (re.compile(_GROUPED.format(",", ".")), str.maketrans("", "", ", '")),
    "comma": (re.compile(_GROUPED.format(".", ",")), str.maketrans(",", ".", ". '")),
}
_NUMBER = re.compile(r"[+-]?(?:(\d{1,40})|(?:\d+\.\d*|\.\d+|\d+)(?:[eE][+-]?\d{1,3})?)", re.ASCII)
_LONGEST = 400


class Amount(NamedTuple):
    """`readings` is as `readings_of` gives it. `currency` is as written, and may be empty."""

    readings: dict[str, int | float]
    currency: str = ""


def plain_number(text: str) -> int | float | None:
    """A number as a program writes it, as an int if it has only digits."""
    match = _NUMBER.fullmatch(text.strip()) if len(text) < _LONGEST else None
    return None if match is None else int(match[0]) if match[1] else float(match[0])


def readings_of(text: str) -> dict[str, int | float]:
    """What a number means by each decimal mark that it fits: both, for 1,234."""
    text = (text if text.isascii() else text.translate(_PLAIN)).strip()
    return {
        mark: number
        for mark, (pattern, plain) in _MARKS.items()
        if pattern.fullmatch(text) and (number := plain_number(text.translate(plain))) is not None
    }


def amount_in(text: str) -> Amount:
    """Read a number that may have a currency, and its sign on either side or as brackets."""
    match = len(text) < _LONGEST and _AMOUNT.fullmatch(" ".join(text.translate(_PLAIN).split()))
    if not match:
        return Amount({})
    sign = _SIGNS.get("".join(match.group(1, 3, 5, 7)))
    readings = {} if sign is None else readings_of(sign + match[4])
    return Amount(readings, match[6] or match[2] or "")
