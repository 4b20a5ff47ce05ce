"""What vendors and brokers call things. For a new one, add rows to TERMS.

A term is a regular expression in any letter case, in which a space stands for any separator or
none. A header may dress it up, as in `4. close`, `<CLOSE>`, `Close*` or `Close (USD)`.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from l1port.readers.cells import numbers
from l1port.readers.messages import assume, listing

_LIMIT = r"( (w|wg?t|weight|limit|bound|alloc(ation)?|position|holding)s?)* "
_LIMIT += r"(\(?(%|pct|percent|decimal)\)?)?"
# Role, source, terms.
TERMS = (
    ("date", "common", r"(.*[\W_])?(date|datum|fecha)s?(\s?\(.*\)|_\w+|\.\d+)?, dt, data"),
    ("date", "common", "(cal|trade|data|price|asof)(date|dt), date time, time, time stamp, as of"),
    ("date", "common", "month end(ing)?, yyyy mm( dd)?, window start"),
    ("date", "CRSP", "(mth|dly)caldt"),
    # An identity stays with a security, while its ticker and name may change or pass to another.
    ("identity", "CRSP", "k?y?permno, lpermno"),
    ("identity", "others", "gvkey, secid, perm id, fsym id, (composite )?figi, sid, conid"),
    ("identity", "others", "perma ticker, ds code, info code, trading item id, barr?a? id"),
    ("code", "common", "(isin|(h|hdr|n)?cusip|sedol|wkn|cik)( (code|number))?, id"),
    ("code", "others", "share class figi, id (bb global|isin|cusip), factset id, bbgid"),
    ("code", "common", "(asset|security|sec|stock|instrument|fund|company)s? id"),
    ("issue", "Compustat", "iid"),  # tells apart the securities of one identity
    ("ticker", "common", "(ticker|symbol)s?( (id|name|code|symbol))?, tic, ric, h?tsymbol, htick"),
    ("ticker", "common", "trading symbol, code, assets?, variable, series"),
    ("ticker", "common", "(asset|stock|security|instrument|fund|company)s? (code|symbol)"),
    ("name", "common", "(asset|stock|security|instrument|fund|company)s?( name)?, name"),
    ("name", "CRSP and Compustat", "comnam, conm, (security|issuer)nm"),
    # Fields that hold what is wanted.
    ("adjusted", "common", "adj(usted)? (close|price)( price)?, adjusted, close adj(usted)?"),
    ("adjusted", "terminals", "tot return ind.*, total return index, tr index"),
    ("adjusted", "Datastream, FactSet", r"\(ri\), total return \((gross|net|unhedged)\)"),
    ("return", "common", "((total|simple|daily|weekly|monthly) )?ret(urns?)?"),
    ("return", "CRSP and Compustat", "(mth|dly)ret, trt1m"),
    ("return", "terminals", "day to day tot return.*, tr total return(1(d|wk|mo))?"),
    ("return", "FactSet", "p total return"),
    ("log", "common", "(log|ln|logarithmic) ret(urns?)?, ret(urns?)? log"),
    ("price return", "CRSP", "(mth|dly)?retx, price returns?"),
    ("close", "common", "close(/last| price)?, closing price, last( price)?, prices?, nav"),
    ("close", "common", "price close, settle(ment)?( price)?, current price, market price"),
    ("close", "German, French", "schluss(kurs)?, kurs, zuletzt, dernier, cl[o\xf4]ture"),
    ("close", "Spanish, Polish", "[u\xfa]ltimo, cierre, zamkni[e\u0119]cie"),
    ("close", "CRSP and Compustat", "(mth|dly)?prc, dlyclose, prcc[dm]"),
    ("close", "terminals", "px (last|close|settle|official close), tr (price close|close price)"),
    ("close", "terminals", r"trdprc 1, p price, \(p(i|#[st])?\), price index"),
    ("value", "common", "values?"),
    # Fields that correct those.
    ("delisting", "CRSP", "dlret"),
    ("divisor", "CRSP and Compustat", "cfacpr, (mth|dly)cumfacpr, ajex(m|di)"),
    ("multiplier", "Compustat", "trf[md]"),
    # Fields that are no asset.
    ("other", "common", "(adj(usted)? )?(open|high|low|volume)( price)?, vol, vwap, turnover"),
    ("other", "common", "(bid|ask|offer|mid)( (price|size))?, spread, open int(erest)?, trades"),
    ("other", "common", "div(idends?)?( (amount|cash|yield|yld))?, yield, ex dividend, eps, beta"),
    ("other", "common", "(stock )?splits?( (coefficient|factor|ratio))?, capital gains, repaired"),
    ("other", "common", "(percent |pct |net )?(change|chg)( (pct|percent))?, p e( ratio)?"),
    ("other", "common", "p b( ratio)?, (market|mkt) cap(itali[sz]ation)?, shares out(standing)?"),
    ("other", "common", "prev(ious)? close, (total|traded|trading|quote|avg|average) volume"),
    ("other", "German", "er[o\xf6]ffnung(skurs)?, erster, hoch, tief, volumen, umsatz"),
    ("other", "Spanish, Polish", "apertura, m[a\xe1]ximo, m[i\xed]nimo, otwarcie, wolumen"),
    ("other", "Datastream", r"\((vo|va|mv|dy|pe|up|p[ohlab]|nosh)\), turnover by \w+"),
    ("other", "others", r"market value, cvol, (sma|ema|rsi) \d+, transactions"),
    ("other", "CRSP", "permco, shrout, bidlo, askhi, openprc, [ve]wret[dx], sprtrn, dlretx"),
    ("other", "CRSP", "(mth|dly)(vol|cap|open|high|low|bid|ask|prevprc), delret"),
    ("other", "Compustat", "prc[hlo][dm], cshtr[dm], cshoc"),
    ("other", "terminals", r"(px|eqy|best|chg pct)_\w+, cur mkt cap, tr\.\w{3}.*, acvol uns"),
    # The columns of a book, and of costs.
    ("weight", "common", r"(.*[\W_])?(weight(ing)?|gewicht(ung)?|poids|wgt)s?([\W_].*)?"),
    ("weight", "brokers", "(%|pct|percent(age)?) (of )?(total )?(account|acct|portfolio|total).*"),
    ("weight", "brokers", "(%|pct|percent(age)?) (of )?(total )?(net assets|assets|fund|nav).*"),
    ("weight", "brokers", "(%|pct|percent(age)?) (of )?(holdings|market value), (port(folio)?) %"),
    ("money", "brokers", r"((market|mkt|current|position|total) )?val(ue)?(\s\(.*\))?, mv"),
    ("money", "brokers", r"(market|mkt) val(ue)? (base|usd|eur|gbp), notional( value)?, amount"),
    ("money", "brokers", "(net )?exposure, (markt|kurs)?wert, valeur"),
    ("quantity", "brokers", r"((no|num|number|#) (of )?)?(shares|units|contracts)( held| owned)?"),
    ("quantity", "brokers", r"(share )?(quantity|qty)(\s\(.*\))?, share count, nominal, lots"),
    ("quantity", "German", "st[u\xfc]e?ck(zahl)?, anzahl, menge"),
    ("holding", "common", r"(.*[\W_])?(holding|allocation|position)s?([\W_].*)?"),
    ("cost", "common", r"(.*[\W_])?(costs?|kosten)([\W_].*)?"),
    ("fee", "common", r"(.*[\W_])?(fee|spread|commission)s?([\W_].*)?"),
    ("floor", "common", f"{_LIMIT}(min(imum)?|lower|floor|lb){_LIMIT}"),
    ("cap", "common", f"{_LIMIT}(max(imum)?|upper|cap|ceiling|ub){_LIMIT}"),
    ("currency", "brokers", "((local|trading) )?(currency|ccy)( primary)?, w[a\xe4]hrung"),
    ("side", "brokers", "side, long short, l s, direction"),
    ("ledger", "brokers", "transaction type"),  # heads a second table, under the positions
    # Not a column's name, but a cell that marks a row of a book.
    ("section", "brokers", "equit(y|ies), stocks, bonds, fixed income, etfs, (mutual )?funds"),
    ("cash", "brokers", r"(.*\W)?cash(\W.*)?, money market.*, pending activity, liquidit.+, kasse"),
    ("cash", "funds", "us dollars?"),
    ("cash", "currencies", "usd, eur, gbp, jpy, chf, cad, aud, hkd, sek, nok, dkk, .*curncy"),
)
# Fields, the best first. Only those before "delisting" can give the returns.
FIELDS = (
    *("adjusted", "return", "log", "price return", "close", "value"),
    *("delisting", "divisor", "multiplier", "other"),
)
USEFUL, PRICES = FIELDS[:6], ("adjusted", "close")

# A side is named beside a word for a cost, or with nothing but a unit: `Best Buy` is none.
_SIDE = r"^(?=.*(cost|fee|spread|commission|kosten|geb)).*\b({0})|^({0})"
_SIDE += r"( ?(side|rate|in|bps?|basis points|%|pct|per ?cent|decimal|annual\w*|yearly|p a))*$"
# What the words in a column's name say of its numbers. A name may have several of these senses.
SENSES = {
    "return": r"mean|return|alpha|forecast|premium|rendite|\b(mu|(exp)?rets?|e ?r|expected$)\b",
    "expected": r"\bexp|forecast",
    "volatility": r"volatilit|deviation|(\b|spec|idio|res|exp|ann)(vola?s?|s(t?d(ev)?|igma))\b"
    r"|\bst dev\b|risk\b(?! (prem|adj|free))",
    "variance": r"(\b|spec|idio|res)var(iances?)?\b|(%|pct|per ?cent) ?(2|\xb2|sq)",
    "specific": r"\bspec(?!ul)|specific|idio|resid|\bsrisk",
    "statistic": r"sharpe|\b(ratio|rank|t ?stat|error|se|skew\w*|kurt\w*|count|drawdown|date)\b",
    "buy": _SIDE.format("buy(s|ing)?|purchases?|kauf"),
    "sell": _SIDE.format("sell(s|ing)?|sales?|verkauf"),
    "short": _SIDE.format("short(s|ing)?(?! term)( sale| selling)?|borrow(ing)?|(stock )?loan"),
    "benchmark": r"bench|\b(bmk?|index (weight|wg?t)s?)\b",
}
# CRSP's own columns show that its codes for a missing return apply. Its negative prices are quotes.
CRSP = re.compile(r"k?y?permno|permco|(mth|dly|dl)(ret|prc|caldt)x?|retx|prc", re.IGNORECASE)
CRSP_LETTERS = tuple(f"{point}{letter}" for letter in "ABCDEPST" for point in ("", "."))
CRSP_NUMBERS = (-44, -55, -66, -77, -88, -99)
# Polygon's letters, which are fields only when they come together.
LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume", "t": "timestamp"}
# What a terminal adds to a ticker.
MARKET_SECTOR = re.compile(r"( [A-Z]{2})? (Equity|EQUITY)$| (Index|Comdty|Curncy|Govt|Corp)$")

_UNIT = r"(\s?([%$]|\(\s?(%|\$|[\xa3\u20ac]|usd|eur|gbp|chf|jpy|local|ttm)\s?\)))?"


def _any_of(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


@lru_cache
def named(*roles: str) -> re.Pattern[str]:
    """What the name of a column in any of these roles matches in full."""
    terms = [term for role, _, row in TERMS if role in roles for term in row.split(", ")]
    core = "|".join(terms).replace(" ", "[-_./ ]*")
    return _any_of(rf"(\d\d?[a-z]?\. )?(?:{core}){_UNIT}[*?. ]*")


@lru_cache(maxsize=4096)
def field_of(name: str) -> str | None:
    """The first of FIELDS that a column's name stands for."""
    if len(name) > 60 or not named(*FIELDS).fullmatch(name):
        return None
    return next(field for field in FIELDS if named(field).fullmatch(name))


def _words(name: str) -> str:
    """`SpecRisk_Pct` as `spec risk pct`."""
    return " ".join(re.findall(r"[^\W_]+|%", re.sub("(?<=[a-z])(?=[A-Z])", " ", name))).lower()


@lru_cache(maxsize=4096)
def senses(name: str) -> frozenset[str]:
    """The SENSES of a column's name, and its roles in a table by asset."""
    said = {sense for sense, pattern in SENSES.items() if re.search(pattern, _words(name))}
    roles = "weight", "money", "holding", "cost", "fee", "floor", "cap"
    return frozenset(said | {role for role in roles if named(role).fullmatch(name)})


def names_periods(name: str) -> bool:
    """Whether a column of this name holds dates or counts the periods."""
    return bool(DATE.fullmatch(name) or PERIOD.fullmatch(name))


def says_percent(name: str) -> bool:
    return bool(PERCENT.search(name.replace("_", " ")) or re.search("[a-z](Pct|Percent)", name))


def is_numbering(names: Sequence[str], latest: int = 1) -> bool:
    """Whether names only count up, from `latest` at most, as programs do for what has no names."""
    numbers = [int(found[1]) for name in names if (found := _NUMBERED.fullmatch(name))]
    first = min([*numbers, latest])
    return bool(names) and numbers == [*range(first, first + len(names))]


def _identifier(name: str) -> str:
    """What is left of a name whether or not R or MATLAB rewrote it: X7203, BRK.B, V1."""
    if found := _NUMBERED.fullmatch(name):
        return str(int(found[1]))
    return ("" if name[:1].isalpha() else "x") + re.sub(r"[\W_]", "", name).casefold()


def matched(
    names: Iterable[str], assets: Iterable[Any], *, quietly: bool = False, dressed: bool = False
) -> list[Any]:
    """Each name as `assets` has it, or else as it is.

    Ever looser spellings are tried on what is left, and count only where they pair one with one.
    Factors may be `dressed`, as in `Market_Loading`.
    """
    names, known = list(names), {str(asset): asset for asset in assets}
    if len(names) == len(known) and is_numbering(names) and is_numbering([*known]):
        return [*known.values()]
    spellings = [str.casefold, _identifier, lambda name: _identifier(MARKET_SECTOR.sub("", name))]
    if dressed:
        spellings.append(lambda name: _identifier(_LOADING.sub("", _words(name)).strip()))
    pairs = {name: name for name in names if name in known}
    for spell in spellings:
        left = {name: spell(name) for name in names if name and name not in pairs}
        free = {name: spell(name) for name in known.keys() - pairs.values()} if left else {}
        counts = Counter([*left.values(), *free.values()])
        owners = {key: name for name, key in free.items() if counts[key] == 2}
        found = {name: owners[key] for name, key in left.items() if key in owners}
        pairs |= {name: own for name, own in found.items() if not _are_two_listings(name, own)}
    if not quietly and (loose := {name: own for name, own in pairs.items() if name != own}):
        assume(f"Took {listing(loose, 3)} for {listing(loose.values(), 3)}.")
    return [known[pairs[name]] if name in pairs else name for name in names]


def _are_two_listings(one: str, other: str) -> bool:
    """`ALFA US Equity` is another file's `ALFA`, but not its `ALFA LN Equity`."""
    both = MARKET_SECTOR.search(one) and MARKET_SECTOR.search(other)
    return bool(both) and _identifier(one) != _identifier(other)


_NUMBERED = _any_of(r"(?:var|v|x|w|col(?:umn)?|weights?|asset|factor)?[ ._]?([0-9]{1,9})")
_LOADING = re.compile(r"\b(loadings?|exposures?|betas?|factors?|load|exp|to|on)\b")
DATE = named("date")
ASSET = named("identity", "code", "ticker", "name")
# Names of fields that are also tickers, or styles of investing.
ALSO_NO_FIELD = re.compile(
    r"[A-Z]{1,5}|(?i:values?|prices?|low|high|mid|open|last|vol|beta|yield|dividend|spread|change)"
)
# Beside such a style, Dividend Yield and Market Cap are styles too.
STYLE = _any_of(r"(.*\W)?(?<!market )(value|growth|momentum|quality)")
ALSO_STYLE = _any_of(r"div|cap")
NO_PRICE = _any_of(r"volume|cap|ratio|yi?e?ld|value")  # among the fields that are no asset
PERIOD = _any_of(
    r"(p[e\xe9]riod[eo]?|day|week|month|quarter|year|obs(ervation)?|row|step|monat|woche|jahr"
    r"|tag|mois)s?([ _]?(no\.?|number|#|id))?|weekday|t|n|i|#|no\.?|nr\.?|id|idx|index|level_0"
)
# Labels of periods that, in just this letter case, are also names of assets.
ALSO_ASSETS = re.compile(r"[TNI]|ID|DT|DAY|DATA|TIME|IDX|STEP|TAG|(?i:index)")
UNNAMED = _any_of(r"|unnamed: ?\d+(_level_\d+)?|\.\.\.\d+")
SUMMARY = _any_of(
    r"(grand |sub|account |portfolio )?(totals?|sum|summe|gesamt|mean|average|avg|median"
    r"|mittelwert|moyenne|count|min(imum)?|max(imum)?|std|st\.? ?dev\w*|standard deviation"
    r"|volatility|variance|sharpe|cumulative|annuali[sz]ed|ytd)\b.*"
)
PERCENT = _any_of(r"(?<![\d ]) ?%|^ *%|\b(per ?cent(ages?)?|pct|prozent|trt1m)(\b|of)")
PERCENT_SQUARED = _any_of(r"(%|pct|per ?cent)[ _)]*((\^|\*\*)? ?2(?!\d)|\xb2|sq(uared)?)")
BASIS_POINTS = _any_of(r"[\W_]bps?\b|^bps[\W_]|basis points|(?-i:[a-z]Bps?)\b")
CURRENCY = re.compile(rf"(?<![A-Za-z]){numbers.CURRENCY}(?![A-Za-z])")
YEARLY = _any_of(r"annu|year|(\b|_)p\.? ?a\b")
LOGARITHMIC = _any_of(r"(\b|_)(log(arithmic)?|ln)[-_ ]?ret|continuously compounded")
NOT_RETURNS = _any_of(
    r"number of firms|firm size|market cap|\bsum of\b|average of\b(?!.*returns$)"
    r"|^(volumes?|weights|holdings|costs|dividends|correlations?|covariances?)$"
)
