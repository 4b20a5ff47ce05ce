"""The rolling backtest, and the paper's tables."""
