"""The rolling backtest."""
