"""The results as a Markdown table."""
from .rows import ROWS, SERVERS, Outcome, Results
from .session import Figure


def _cell(figure: Figure | None) -> str:
    return f"{figure.value:,.0f}{' (!)' if figure.faults else ''}" if figure else ""


def _outcome(outcome: Outcome) -> str:
    ratio = "" if outcome.ratio is None else f" ({outcome.ratio:.2f} x)"
    return f"{outcome.target}: {outcome.verdict}{ratio}"


def render(results: Results, outcomes: list[Outcome], notes: list[str]) -> str:
    servers = [name for name in SERVERS if any(name in figures for figures in results.values())]
    lines = [["Work", "Unit", *servers, "Target"]]
    for name, figures in results.items():
        lines.append([ROWS[name].title, ROWS[name].unit,
                      *(_cell(figures.get(server)) for server in servers),
                      "; ".join(_outcome(each) for each in outcomes if each.row == name)])
    widths = [max(map(len, column)) for column in zip(*lines)]
    is_number = [False, False, *(True for _ in servers), False]
    lines.insert(1, ["-" * (width - 1) + (":" if number else "-")
                     for width, number in zip(widths, is_number)])
    table = ["| " + " | ".join(cell.rjust(width) if number else cell.ljust(width)
                               for cell, width, number in zip(line, widths, is_number)) + " |"
             for line in lines]
    faults = [f"(!) {server}, {name}: {fault}." for name, figures in results.items()
              for server, figure in figures.items() for fault in figure.faults]
    return "\n".join([*table, "", *(f"- {line}" for line in notes + faults), ""])
