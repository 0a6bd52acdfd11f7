"""Lists of records as CSV files and as Markdown."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar, get_type_hints

Record = TypeVar("Record")


def write(path: Path, records: Sequence[object]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(vars(records[0])), lineterminator="\n")
        writer.writeheader()
        writer.writerows(vars(record) for record in records)


def read(path: Path, kind: type[Record]) -> list[Record]:
    types = get_type_hints(kind)
    with path.open(newline="") as file:
        return [kind(**{name: types[name](text) for name, text in row.items()}) for row in csv.DictReader(file)]


def markdown(records: Sequence[object]) -> str:
    names = [name.replace("_", " ") for name in vars(records[0])]
    return grid(names, [[cell(value) for value in vars(record).values()] for record in records])


def grid(names: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [names, ["---"] * len(names), *rows])


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return str(value)
