"""The counts of a campaign, and its verdict."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from campaign.features import CHANCES, PYTHON_ONLY, combinations_of
from campaign.trial import IMPLEMENTATIONS, Trial

# A campaign that refuses everything, or never promises anything, has shown nothing.
_MOST_REFUSED = {"Python": 0.2, "C double": 0.0, "C float": 0.3}
_LEAST_GUARANTEED = 0.6
_ENOUGH = 20  # models, for those shares to mean something


def totals(trials: Sequence[Trial], name: str) -> Counter[str]:
    total = sum((trial.counts.get(name, Counter()) for trial in trials), Counter())
    total["refused"] = sum(name in trial.refusals for trial in trials)
    return total


def fault_lines(trial: Trial) -> list[str]:
    return [f"seed {trial.seed}, {where}: {kind}: {text}" for where, kind, text in trial.faults]


def failures(trials: Sequence[Trial]) -> list[str]:
    lines = [line for trial in trials for line in fault_lines(trial)]
    for name in IMPLEMENTATIONS:
        total = totals(trials, name)
        if (tried := total["models"] + total["refused"]) < _ENOUGH:
            continue
        if total["refused"] > _MOST_REFUSED[name] * tried:
            lines.append(f"{name} refused {total['refused']} of {tried} models")
        if total["guaranteed ticks"] < _LEAST_GUARANTEED * total["ticks"]:
            lines.append(f"{name} guaranteed {total['guaranteed ticks']} of {total['ticks']} ticks")
    return lines


def report(trials: Sequence[Trial]) -> str:
    """Tables by implementation and by feature, in Markdown."""
    columns = [totals(trials, name) for name in IMPLEMENTATIONS]
    head = [f"| | {' | '.join(IMPLEMENTATIONS)} |", "|---|--:|--:|--:|"]
    lines = [*head]
    for key in dict.fromkeys(["models", "refused", "ticks", *sorted(sum(columns, Counter()))]):
        lines.append(f"| {key} | {' | '.join(f'{column[key]:,}' for column in columns)} |")
    lines += ["", *head]
    for feature in CHANCES:
        having = [trial for trial in trials if feature in trial.features]
        cells = [f"{totals(having, name)['models']:,}" for name in IMPLEMENTATIONS]
        cells[1:] = ["", ""] if feature in PYTHON_ONLY else cells[1:]
        lines.append(f"| {feature} | {' | '.join(cells)} |")
    lines.append("")
    run = {trial.features for trial in trials if trial.counts}
    for size in 2, 3:
        met = {frozenset(some) for features in run for some in combinations(features, size)}
        lines.append(f"Combinations of {size} features: {len(met)} of {len(combinations_of(size))}")
    return "\n".join([*lines, f"Different combinations in all: {len(run)}"])
