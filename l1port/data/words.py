"""The words by which headers, titles and footers are known, in any letter case."""

from __future__ import annotations

import re


def _any_of(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


DATE = _any_of(
    r"(.*[ _.])?(date|datum|fecha)s?( ?\(.*\)|_\w+)?|(cal|trade|data|price|asof)(date|dt)|dt|data"
    r"|date.?time|time(.?stamp)?|as.?of|month.?end(ing)?|yyyy.?mm(.?dd)?"
)
PERIOD = _any_of(
    r"(p[e\xe9]riod[eo]?|day|week|month|quarter|year|obs(ervation)?|row|step|monat|woche|jahr"
    r"|tag|mois)s?([ _]?(no\.?|number|#|id))?|weekday|t|n|i|#|no\.?|nr\.?|id|idx|index|level_0"
)
# Labels of periods that, in just this letter case, are also names of assets.
ALSO_ASSETS = re.compile(r"[TNI]|ID|DT|DAY|DATA|TIME|IDX|STEP|TAG|(?i:index)")
UNNAMED = _any_of(r"|unnamed: ?\d+(_level_\d+)?|\.\.\.\d+")
ASSET = _any_of(
    r"(asset|ticker|symbol|stock|security|instrument|fund|company)s?([ _]?(id|name|code|symbol))?"
    r"|tic|ric|isin|cusip|sedol|permno|gvkey|wkn|code|name|id|variable|series"
)
SUMMARY = _any_of(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|mittelwert|moyenne|count"
    r"|min(imum)?|max(imum)?|std|st\.? ?dev\w*|standard deviation|volatility|variance|sharpe"
    r"|cumulative|annuali[sz]ed|ytd)\b.*"
)
PERCENT = _any_of(r"(?<![\d ]) ?%|^ *%|\bper ?cent(ages?)?\b|\bpct\b|\bprozent\b")
NOT_RETURNS = _any_of(
    r"number of firms|firm size|market cap|\bsum of\b|average of\b(?!.*returns$)"
    r"|^(volumes?|weights|holdings|costs|dividends|correlations?|covariances?)$"
)

# What a column of a quote or a long table can hold. The useful ones come first, best first.
FIELDS = {
    "adjusted": _any_of(r"adj(usted)?\.?[ _]?(close|price)|adjusted|close[ _]?adj(usted)?"),
    "return": _any_of(r"((total|simple|daily|weekly|monthly)[ _.]?)?ret(urns?)?([ _]?\(?%\)?)?"),
    "close": _any_of(
        r"close(/last| ?price)?|closing price|(px_)?last( price)?|prices?|prc|nav|schluss(kurs)?"
        r"|kurs|zuletzt|dernier|cl[o\xf4]ture"
    ),
    "value": _any_of(r"values?"),
    "other": _any_of(
        r"(adj\.?[ _]?|px_)?(open|high|low|volume)|vol\.?|dividends?|(stock )?splits?"
        r"|capital gains|repaired\?|change( ?%)?|openint|vwap|turnover"
        r"|er[o\xf6]ffnung(skurs)?|erster|hoch|tief|volumen"
    ),
}


def field_of(name: str) -> str | None:
    """The key in FIELDS that a column's name matches. Yahoo's pages add stars."""
    name = name.strip("* ")
    return next((field for field, words in FIELDS.items() if words.fullmatch(name)), None)
