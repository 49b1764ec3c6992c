"""Prints measurements as the Markdown tables of docs/performance.md."""


def print_table(headings, rows):
    print("| " + " | ".join(headings) + " |")
    print("|" + " --- |" * len(headings))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
