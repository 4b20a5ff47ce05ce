"""`l1port backends`."""

from l1port.cli.shared.options import Json
from l1port.cli.shared.output import show
from l1port.report.text import Table, table_text


def backends(as_json: Json = False) -> None:
    """List the backends, and say which are installed."""
    from l1port.backends.registry import describe_backends

    found = describe_backends()
    rows = [[row["name"], "yes" if row["available"] else "no", row["note"]] for row in found]
    table = Table(["backend", "available", ""], rows, left=3)
    show({"backends": found} if as_json else table_text(table))
