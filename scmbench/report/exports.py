"""The standings as one DataFrame, as Markdown and as LaTeX."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from scmbench.report import columns, wording
from scmbench.report.boards import Board
from scmbench.report.overall import Overall

_KEY = (
    "Brackets hold paired 95% bootstrap intervals over buildings. A rank marked ~ cannot be told "
    "from the best."
)
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
}


@dataclass(frozen=True)
class _Section:
    title: str
    lead: str
    tables: dict[str, list[list[str]]]
    """Each has its header first."""
    notes: list[str]


def frame(boards: Sequence[Board]) -> pd.DataFrame:
    """A row for each entry of each board."""
    parts = []
    for board in boards:
        table = board.standings.reset_index()
        entries = [board.entries[label] for label in table["method"]]
        front = {
            "board": board.title,
            "dataset": board.dataset,
            "simulated": bool(board.simulated),
            "protocol": board.setting.protocol,
            "buildings": len(board.buildings),
            "reference": board.reference,
            "rank": table.pop("rank"),
        }
        back: dict[str, Any] = {
            "reason": table.pop("reason"),
            "rank_by": board.rank_by,
            **{
                key: [getattr(e.about, key) for e in entries]
                for key in ("plugin", "version", "code", "pretrained")
            },
            "params": [json.dumps(entry.about.params) for entry in entries],
            "seed": [entry.run.manifest.task.seed for entry in entries],
            "run": [entry.run.name for entry in entries],
            "command": [entry.about.command for entry in entries],
        }
        parts.append(pd.DataFrame(front).join(table).assign(**back))
    return pd.concat(parts, ignore_index=True)


def markdown(boards: Sequence[Board], views: Sequence[Overall]) -> str:
    blocks = ["# Leaderboard", _markdown(_KEY)]
    for section in _sections(boards, views):
        blocks += [f"## {_markdown(section.title)}", _markdown(section.lead)]
        for header, *rows in section.tables.values():
            rule = ["--:", ":--", *["--:"] * (len(header) - 2)]
            lines = [header, rule, *([row[0], _markdown(row[1]), *row[2:]] for row in rows)]
            blocks.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
        blocks.append("\n".join(f"- {_markdown(note)}" for note in section.notes))
    meanings = columns.glossary(board.standings for board in boards)
    if meanings:
        blocks += ["## Columns", "\n".join(f"- **{h}**: {text}" for h, text in meanings.items())]
    return "\n\n".join(filter(None, blocks)) + "\n"


def latex(boards: Sequence[Board], views: Sequence[Overall]) -> str:
    lines = [r"% For \input. Needs \usepackage{booktabs,graphicx}."]
    for section in _sections(boards, views):
        for title, table in section.tables.items():
            header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in table)
            caption = f"{section.title}: {title.lower()}. {section.lead} {_KEY}"
            lines += [
                r"\begin{table}[htbp]\centering",
                rf"\caption{{{_latex(caption)}}}",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{rl{'r' * (len(table[0]) - 2)}}}",
                *[r"\toprule", header, r"\midrule", *rows, r"\bottomrule"],
                r"\end{tabular}}",
                "\\end{table}\n",
            ]
        if section.notes:
            lines.append(_latex(" ".join([f"{section.title}:", *section.notes])) + "\n")
    return "\n".join(lines)


def unranked(board: Board) -> list[str]:
    rest = board.standings.drop(index=board.ranked)
    return [f"Not ranked: {m} {row['status']} {row['reason']}" for m, row in rest.iterrows()]


def _sections(boards: Sequence[Board], views: Sequence[Overall]) -> Iterator[_Section]:
    for board in boards:
        lead = [wording.headline(board), wording.verdict(board), wording.scope(board)]
        notes = [*wording.cautions(board), wording.reference_note(board)]
        notes += wording.separations(board, boards)
        tables = _tables(board.standings.loc[board.ranked])
        yield _Section(board.title, " ".join(lead), tables, notes + unranked(board))
    for view in views:
        yield _Section(view.title, wording.overall_note(view), _tables(view.standings), [])


def _tables(standings: pd.DataFrame) -> dict[str, list[list[str]]]:
    ranks = [
        f"{row['rank']}{' ~' * (row['rank'] > 1 and row.get('tied_with_best') is True)}"
        for row in standings.to_dict("records")
    ]
    found = {}
    for title, shown in columns.tables(standings).items():
        cells = [[f"{v} [{ends}]" if ends else v for v, ends in c.cells(standings)] for c in shown]
        rows = map(list, zip(ranks, standings.index, *cells, strict=True))
        found[title] = [["Rank", "Method", *(column.header for column in shown)], *rows]
    return found


def one_line(text: str) -> str:
    """Without line breaks or control characters."""
    return "".join(char if char.isprintable() else " " for char in text).strip()


def _markdown(text: str) -> str:
    # Beside the markup itself: what would begin a list, and what GitHub would make a link of.
    special = r"[\\`*_\[\]<>|~&$#@]|^[-+=]|:(?=[^\s\d])|(?<=www)\."
    escaped = re.sub(special, r"\\\g<0>", one_line(text), flags=re.IGNORECASE)
    return re.sub(r"^(\d+)([.)])", r"\1\\\2", escaped)


def _latex(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", one_line(text).translate(str.maketrans(_LATEX)))
