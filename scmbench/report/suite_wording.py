"""What the view across tasks says in sentences."""

from __future__ import annotations

from scmbench.report.suite import SuiteView
from scmbench.report.wording import in_words, pretrained_note, standing, unlike_note

_LEADERS = 4


def headline(view: SuiteView) -> str:
    if not view.ranked:
        return "No method is ranked on every task."
    verb = "ties for" if view.standings["rank"].isin([1]).sum() > 1 else "has"
    merit = "skill" if view.reference else "win rate"
    return f"{view.ranked[0]} {verb} the highest {merit} across {len(view.boards)} tasks."


def verdict(view: SuiteView) -> str:
    if not view.ranked:
        return ""
    best, *rivals = view.ranked
    table, parts = view.standings, []
    if view.reference and view.reference != best:
        skill = table["skill"][best]
        parts.append(f"Its skill over the reference, {view.reference}, is {skill:.1%}.")
    tied = table["tied_with_best"][rivals].dropna()
    if tied.any():
        parts.append(
            f"These buildings cannot tell it from {in_words(list(tied.index[tied]), 'or')}."
        )
    elif len(tied):
        parts.append("Its lead over each other method holds at 95% confidence.")
    return " ".join(parts)


def newcomers(view: SuiteView) -> list[str]:
    return [standing(label, view.standings) for label in view.newcomers]


def cautions(view: SuiteView) -> list[str]:
    pretrained = [m for m in view.ranked if any(e.about.pretrained for e in view.entries(m))]
    found = pretrained_note(pretrained)
    if "skill_real" in view.standings:
        leaders = list(view.standings["skill_real"].dropna().nlargest(_LEADERS).index)
        found.insert(0, f"Without the simulated data, the leaders are {in_words(leaders)}.")
    if rerun := [m for m in view.ranked if any(e.replaces for e in view.entries(m))]:
        found.append(f"Rerun in place of published results: {in_words(rerun)}.")
    return unlike_note(view.boards) + found


def scope(view: SuiteView) -> str:
    tasks = "; ".join(board.dataset_title for board in view.boards)
    protocol = view.boards[0].protocol
    order = f"skill against {view.reference}" if view.reference else "win rate"
    return (
        f"Ranked by {order} {protocol.occasion}: {protocol.description}. Each task "
        f"has an equal say, as has each building within it: {tasks}. A method that any of them "
        "does not rank has no overall figure."
    )


def unranked(view: SuiteView) -> list[str]:
    reasons = view.standings["reason"].drop(view.ranked)
    return [f"No overall rank: {label}, {reason}." for label, reason in reasons.items()]
