"""Tables and users' text as Markdown and as LaTeX."""

import re
from collections.abc import Iterable

from tron_nlp.report.study.tables import Cell, Table
from tron_nlp.study.record import one_line

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    character: f"{{{character}}}" for character in "[]*`"
}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "-": "-{}", "–": "--", "†": r"\dag{}"}
_LATEX |= {"‡": r"\ddag{}", "‖": r"$\|$", "Λ": r"$\Lambda$", "×": r"$\times$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$"}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_LATEX |= {letter: f"$\\{name}$" for letter, name in zip("αβγδεζηθκλμνξπρστφχψω", _GREEK.split(), strict=True)}


def markdown(text: str) -> str:
    """Text that stays text, on one line."""
    escaped = re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])|^[-+=]", r"\\\g<0>", one_line(text))
    escaped = re.sub(r"^(\d+)([.)] )", r"\1\\\2", escaped)  # not a numbered list
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_block(text: str, language: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{language}\n{text.strip()}\n{fence}"


def markdown_table(table: Table) -> str:
    def cell_text(cell: Cell) -> str:
        text = f"**{markdown(cell.text)}**" if cell.best else markdown(cell.text)
        return f"{text}{cell.marks} {cell.spread}".strip()

    alignment = ["---" if column < table.text_columns else "--:" for column in range(len(table.header))]
    rows: list[Iterable[str]] = [map(markdown, table.header), alignment, *(map(cell_text, row) for row in table.rows)]
    return "\n".join([markdown(table.note), "", *(f"| {' | '.join(row)} |" for row in rows)]).lstrip()


def latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in one_line(text))
    return re.sub(r"-\{\}(?!-)", "-", escaped)  # only a run of hyphens would become a dash


def _latex_number(text: str, best: bool = False) -> str:
    if not re.search(r"\d", text):
        return latex(text)
    formula = re.sub(r"e(-?\d+)", r"{\\times}10^{\1}", text)
    return rf"{{\boldmath${formula}$}}" if best else f"${formula}$"


def latex_table(table: Table) -> str:
    """A float that needs the packages booktabs and graphicx. It shrinks to the width of the text."""
    split, lines = table.text_columns, []
    for row in table.rows:
        numbers = [
            _latex_number(c.text, c.best) + (rf"\textsuperscript{{{latex(c.marks)}}}" * bool(c.marks)) for c in row
        ]
        lines.append([*(latex(cell.text) for cell in row[:split]), *numbers[split:]])
        if any(cell.spread for cell in row):
            lines.append([rf"{{\scriptsize{_latex_number(cell.spread)}}}" * bool(cell.spread) for cell in row])
    return "\n".join(
        [
            r"% \usepackage{booktabs, graphicx}",
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{latex(table.note)}}}",
            rf"\label{{tab:{table.name}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * split}{'r' * (len(table.header) - split)}}}",
            r"\toprule",
            " & ".join(map(latex, table.header)) + r" \\",
            r"\midrule",
            *(" & ".join(line) + r" \\" for line in lines),
            r"\bottomrule",
            r"\end{tabular}}",
            "\\end{table}\n",
        ]
    )
