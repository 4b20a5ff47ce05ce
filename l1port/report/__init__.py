"""Terminal tables, plots, Markdown and HTML."""
