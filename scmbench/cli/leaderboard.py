"""`scmbench leaderboard`."""

import argparse
from pathlib import Path

from scmbench.api.leaderboard import publish
from scmbench.benchmark.options import RunOptions
from scmbench.report import wording
from scmbench.report.exports import one_line, unranked


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN_DIR", help="folders that `run` wrote")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the folder for the page and the tables"
    )
    parser.add_argument(
        "--rank-by",
        default="mse",
        metavar="mse|skill",
        help=f"{RunOptions.model_fields['rank_by'].description} (default: mse)",
    )


def execute(arguments: argparse.Namespace) -> int:
    boards = publish(arguments.runs, arguments.out, arguments.rank_by)
    for place, board in enumerate(boards):
        notes = [wording.headline(board), wording.verdict(board), wording.reference_note(board)]
        notes += (
            wording.cautions(board) + wording.separations(board, boards[:place]) + unranked(board)
        )
        print(one_line(board.title), *map(one_line, filter(None, notes)), sep="\n  ", end="\n\n")
    print(f"Page: {Path(arguments.out) / 'index.html'}, with leaderboard.md, .csv and .tex")
    return 0
