import numpy as np
import pandas as pd
import pytest

from l1port.model.errors import InputError


def market(frequency, deviations, periods=60, mean=0.1):
    """Returns whose mean is `mean` deviations."""
    draws = np.random.default_rng(0).normal(mean, 1, (periods, len(deviations)))
    dates = pd.date_range("1960-01-01", periods=periods, freq=frequency)
    return pd.DataFrame(draws * deviations, index=dates).clip(-0.9).round(6).add_prefix("S")


MARKETS = {
    "daily stocks": market("B", [0.01, 0.015, 0.02]),
    "daily bonds": market("B", [0.002, 0.003, 0.004]),
    "daily coins": market("D", [0.04, 0.05, 0.06]),
    "weekly": market("W", [0.02, 0.03, 0.04]),
    "monthly funds": market("ME", [0.006, 0.008, 0.01]),
    "monthly small stocks": market("ME", [0.12, 0.15, 0.16]),
    "annual": market("YE", [0.15, 0.2, 0.3]),
    "with cash": market("ME", [0.04, 0.05]).assign(cash=0.003, nothing=0.0),
    "with bills": market("ME", [0.04]).assign(bills=np.linspace(0.001, 0.009, 60)),
}


@pytest.mark.parametrize("name", MARKETS)
def test_units_are_told_apart(read, same, name):
    returns = MARKETS[name]
    same(read(returns.to_csv()), returns)
    same(read((100 * returns).to_csv()), returns)
    growth = (1 + returns).cumprod()
    for first_price in (0.05, 1, 100):
        same(read((first_price * growth / growth.iloc[0]).to_csv()), returns[1:])
    same(read((1 + returns).to_csv()), returns)


def test_the_assumption_is_stated_and_can_be_overruled(read, clean, same, notices):
    read((100 * clean).to_csv())
    assert [record.levelname for record in notices.records] == ["INFO"]
    assert "returns in per cent" in notices.text
    same(read(clean.to_csv(), kind="percent"), clean / 100)
    same(read((100 * clean).to_csv(), kind="decimal"), 100 * clean)


def test_signs_are_applied_once(read, clean, same):
    signed = (100 * clean).map("{:.2f}%".format)
    for kind in ("auto", "percent", "decimal"):
        same(read(signed.to_csv(), kind=kind), clean)
    same(read(signed.assign(ALFA=clean["ALFA"]).to_csv()), clean)
    with pytest.raises(InputError, match=r"7\.6 for 'BRAVO' at 2020-01-31 lacks the per-cent sign"):
        read(signed.to_csv().replace("7.60%", "7.60"))


@pytest.mark.parametrize(
    "values",
    [
        100 * market("ME", [0.002, 0.0025]),
        100 * market("ME", [0.0005, 0.0005], mean=2),
        market("ME", [0.0005, 0.0005], mean=8),
        market("ME", [0.05, 0.05, 0.05]) * [100, 100, 1],
        market("ME", [0.05, 0.05]).assign(price=np.linspace(40, 50, 60)),
        100 * market("ME", [0.05, 0.05]).assign(price=np.linspace(0.4, 0.5, 60)),
        10_000 * market("ME", [0.05, 0.05]),
        1 + market("ME", [0.02, 0.02], periods=4),
    ],
    ids=["quiet", "cash", "rates", "mixed", "price", "price in %", "basis points", "short"],
)
def test_toss_ups_are_asked(read, values):
    with pytest.raises(InputError, match="--kind"):
        read(values.to_csv())


def test_a_title_settles_a_toss_up(read, same):
    returns = market("ME", [0.002, 0.0025])
    same(read("Returns (%)\n" + (100 * returns).to_csv()), returns)


def test_one_wild_value_does_not_change_the_unit(read, clean, notices):
    with pytest.raises(InputError, match=r"-8\.44 for 'BRAVO' at 2020-03-31"):
        read(clean.to_csv().replace("-0.0844", "-8.44"))
    assert read(clean.to_csv().replace("0.0863", "8.63")).iloc[0, 0] == 0.0097
    assert "8.63 for 'CHARLIE' at 2020-03-31" in notices.text


def test_returns_under_the_header_of_a_download(read, clean, prices, same):
    same(read(pd.concat({"Close": prices.pct_change()}, axis=1).to_csv()), clean)


def test_bad_prices(read, prices, notices):
    prices.iloc[3, 0] = 0
    assert read(prices.to_csv())["ALFA"].isna().sum() == 2
    assert "prices of zero as gaps" in notices.text
    prices.iloc[3, 0] = -5
    for kind in ("auto", "prices"):
        with pytest.raises(InputError, match="-5 for 'ALFA' at 2020-03-31"):
            read(prices.to_csv(), kind=kind)


def test_gap_codes_that_were_divided_by_100(read, clean, same):
    clean.iloc[:3, 0] = np.nan
    same(read(clean.to_csv(na_rep="-0.9999")), clean)
