"""Chinese, Japanese and Korean dates, respelt as the other readers know them."""

import re
from unicodedata import normalize

_YEAR_BEFORE_ERA = {"令和": 2018, "平成": 1988, "民國": 1911, "民国": 1911}
_YEAR = rf"(?P<era>{'|'.join(_YEAR_BEFORE_ERA)})? ?(?P<year>\d{{1,4}}|元) ?"
_WEEKDAY = r"(?:(?:星期|礼拜|禮拜|周|週)[一二三四五六日天]|[月火水木金土日](?:曜日?)?|[월화수목금토일](?:요일)?)"
_HALF = r"(?:(?P<afternoon>下午|晚上|午後|오후)|上午|早上|午前|오전)"
_DAY = re.compile(
    rf"{_YEAR}(?P<mark>[年년./-]) ?(?P<month>\d\d?) ?[月월./-] ?(?P<day>\d\d?) ?[日号號일.]?"
    rf"[ ,]*(?:\(?{_WEEKDAY}\)?)? ?{_HALF}? ?"
    r"(?:(?P<hour>\d\d?) ?[:时時点點시] ?(?:(?P<minute>\d\d?) ?[分분]?)?(?:[: ]?\d\d?[秒초]?)?)?"
)
_PERIOD = re.compile(
    rf"{_YEAR}[年년] ?[第제]? ?(?P<number>\d\d?) ?(?P<kind>月[份度分]?|월|[周週]|주차?|季度?|四半期|분기)"
)
_PERIOD_LETTERS = dict.fromkeys("月월", "M") | dict.fromkeys("周週주", "W") | dict.fromkeys("季四분", "Q")


def in_iso_form(text: str) -> str:
    """`2025年3月3日 星期一` gives 2025-3-3, and `2025년 3월` gives 2025-M3. Any other text stays."""
    if text.isascii() and ". " not in text and not text.endswith("."):  # Korean also writes 2025. 3. 3.
        return text
    plain = normalize("NFKC", text)
    if (day := _DAY.fullmatch(plain)) and (day["era"] or len(day["year"]) == 4 or day["mark"] in "年년"):
        hour = int(day["hour"] or 0)
        hour += 12 * bool(day["afternoon"] and 0 < hour < 12)
        return f"{_year(day)}-{day['month']}-{day['day']} {hour}:{int(day['minute'] or 0):02}"
    if period := _PERIOD.fullmatch(plain):
        return f"{_year(period)}-{_PERIOD_LETTERS[period['kind'][0]]}{period['number']}"
    return text


def _year(match: re.Match[str]) -> int:
    number = 1 if match["year"] == "元" else int(match["year"])
    return number + _YEAR_BEFORE_ERA.get(match["era"], 2000 if number < 100 else 0)
