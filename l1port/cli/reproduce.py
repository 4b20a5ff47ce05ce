"""`l1port reproduce`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from l1port.cli.shared.options import Json, Out, takes
from l1port.cli.shared.output import check_folder, notice, show
from l1port.model.errors import InputError


def reproduce(
    ff48: Annotated[Path | None, takes("FILE", "French's 48 industry portfolios.")] = None,
    ff100: Annotated[
        Path | None, takes("FILE", "French's 100 portfolios on size and book-to-market.")
    ] = None,
    download: Annotated[
        bool, Option("--download", help="Fetch and cache the files that are not given.")
    ] = False,
    ff48_table: Annotated[
        str, takes("TEXT", "Part of the table's title; empty for the first.")
    ] = "Equal Weighted Returns -- Monthly",
    ff100_table: Annotated[str, takes("TEXT", "Likewise; by default the first.")] = "",
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Make the paper's Tables 1 to 4 and its empirical figures, beside the printed numbers."""
    from l1port.report.paper import FILES, all_tables, paper_text, save_paper
    from l1port.study.paper import exercise as paper
    from l1port.study.paper.download import download as fetch

    if not (ff48 or ff100 or download):
        raise InputError("Give --ff48 FILE and --ff100 FILE, or --download.")
    if ff100_table and not (ff100 or download):
        raise InputError("--ff100-table needs --ff100 or --download.")
    check_folder(out, FILES)
    results = [
        paper.reproduce(name, paper.read_paper_data(name, file or fetch(name), table))
        for name, file, table in (("ff48", ff48, ff48_table), ("ff100", ff100, ff100_table))
        if file or download
    ]
    tables = all_tables(results).to_dict("records")
    data = {"format": "l1port-paper", "version": 1, "tables": tables}
    show(data if as_json else paper_text(results))
    if out is not None:
        save_paper(results, out)
        notice(f"Wrote {out / 'report.html'}")
