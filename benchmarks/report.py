"""Print the benchmarks' results as Markdown."""

from collections.abc import Iterable


def print_table(title: str, rows: Iterable[dict[str, object]]) -> None:
    """Print each row as soon as it is ready."""
    print(f"\n## {title}\n")
    for i, row in enumerate(rows):
        if i == 0:
            print("| " + " | ".join(row) + " |\n" + "|---" * len(row) + "|")
        print("| " + " | ".join(map(str, row.values())) + " |", flush=True)
