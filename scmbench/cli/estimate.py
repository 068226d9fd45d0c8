"""`scmbench estimate`."""

import argparse

from scmbench.api.estimate import estimate
from scmbench.base.errors import InputError
from scmbench.cli.console import console
from scmbench.cli.fit_flags import add_fit_flags, fit_values
from scmbench.cli.flags import add_flags
from scmbench.estimation.options import EstimateOptions
from scmbench.fitting.verdict import TROUBLE
from scmbench.report.terminal import estimate_tables


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data", nargs="+", action="extend", required=True, metavar="PATH", help="meter files"
    )
    parser.add_argument(
        "--events", required=True, metavar="FILE", help="`start`, `end` or a duration, and more"
    )
    parser.add_argument("--participants", required=True, metavar="FILE", help="a column `meter`")
    parser.add_argument(
        "--corrections",
        nargs="+",
        action="extend",
        metavar="PATH",
        help=EstimateOptions.model_fields["corrections"].description,
    )
    add_flags(parser, EstimateOptions, "the estimate", omit=["corrections"])
    add_fit_flags(parser)


def execute(arguments: argparse.Namespace) -> int:
    if not arguments.out:
        raise InputError("Name a folder for the results with --out DIR.")
    data = arguments.data[0] if len(arguments.data) == 1 else arguments.data
    options = fit_values(arguments, EstimateOptions)
    result = estimate(data, arguments.events, arguments.participants, **options)
    out = console()
    for part in estimate_tables(result):
        out.print(part, soft_wrap=isinstance(part, str))
    out.print(f"Results are in {arguments.out}. Start with index.html.", soft_wrap=True)
    statuses = result.delivered["status"]
    return int(statuses.isin(TROUBLE).any() or not statuses.eq("ok").any())
