"""Make one set of findings of all the blocks'. Nothing is lost where two use the same name."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from hansim.base.findings import Findings, Metric, SolverCheck, combined, measured, merged
from hansim.base.frozen import altered
from hansim.model.stages import Stage
from hansim.spice.deck import DECK_FILE

POWER = "supply_power_w"
_NAMED = ("metrics", "traces", "files", "details", "netlists")


def gathered(found: Sequence[tuple[Stage, Findings]], scores: Findings) -> Findings:
    """The `scores` and the solver check of the whole, then what each stage found.

    A name that several owners use stays with the last of them, and is also kept for each as
    OWNER.NAME. A name of the scores stays with them. Supply powers add.
    """
    owners = {
        owner: _of_one_owner(list(own))
        for owner, own in itertools.groupby(found, lambda pair: pair[0].owner)
    }
    parts = list(owners.values())
    if len(owners) > 1 or scores.metrics.keys() & parts[0].metrics.keys():
        uses = Counter(name for part in [scores, *parts] for name in _names(part))
        shared = {name for name, count in uses.items() if count > 1}
        parts = [_told_apart(owner, part, shared) for owner, part in owners.items()]
        powers = [part.metrics[POWER] for part in parts if POWER in part.metrics]
        if len(powers) > 1:
            parts.append(measured(Metric(POWER, sum(powers), "Supply power, of all the blocks")))
    whole = merged([scores, *parts, altered(scores, charts=())])
    versions = {k: v for _, part in found for k, v in part.details.get("versions", {}).items()}
    return altered(
        whole,
        warnings=tuple(dict.fromkeys([*(w for p in parts for w in p.warnings), *scores.warnings])),
        solver=scores.solver,
        details={**whole.details, "versions": versions},
        params={stage.prefix + k: v for stage, part in found for k, v in part.params.items()},
    )


def solver_check(found: Sequence[tuple[Stage, Findings]]) -> SolverCheck | None:
    """That of all the circuits that ran in ngspice."""
    several = len({stage.owner for stage, _ in found}) > 1
    checks = {
        ".".join(stage.path if several else stage.path[-1:]): findings.solver
        for stage, findings in found
        if findings.solver
    }
    return combined(checks) if len(checks) > 1 else next(iter(checks.values()), None)


def _of_one_owner(found: Sequence[tuple[Stage, Findings]]) -> Findings:
    """What lies nearest the output is listed first, and the last circuit's deck is deck.cir."""
    parts = [findings for _, findings in found]
    decks = [place for place, part in enumerate(parts) if DECK_FILE in part.files]
    for place in decks[:-1]:
        name = f"{found[place][0].path[-1]}.cir"
        files = {name if k == DECK_FILE else k: data for k, data in parts[place].files.items()}
        parts[place] = altered(parts[place], files=files)
    whole = merged(parts)
    order = [name for part in reversed(parts) for name in part.metrics]
    netlists = {name: text for part in reversed(parts) for name, text in part.netlists.items()}
    return altered(whole, metrics={name: whole.metrics[name] for name in order}, netlists=netlists)


def _names(part: Findings) -> set[tuple[str, str]]:
    names = {(kind, name) for kind in _NAMED for name in getattr(part, kind)}
    return names - {("details", "versions")} | {("charts", chart.name) for chart in part.charts}


def _told_apart(owner: str, part: Findings, shared: set[tuple[str, str]]) -> Findings:
    def renamed(kind: str, values: Mapping[str, Any]) -> dict[str, Any]:
        return {f"{owner}.{k}" if (kind, k) in shared else k: v for k, v in values.items()}

    labels = {
        k: f"{v} ({owner})" if ("metrics", k) in shared else v for k, v in part.labels.items()
    }
    return altered(
        part,
        metrics={**part.metrics, **renamed("metrics", part.metrics)},
        labels=labels | renamed("metrics", labels),
        warnings=[f"Block '{owner}': {warning}" for warning in part.warnings],
        charts=[
            altered(chart, name=f"{owner}.{chart.name}", title=f"{owner}: {chart.title}")
            if ("charts", chart.name) in shared
            else chart
            for chart in part.charts
        ],
        traces=renamed("traces", part.traces),
        files=_files_apart(owner, part.files, shared),
        details={**part.details, **renamed("details", part.details)},
        netlists=renamed("netlists", part.netlists),
    )


def _files_apart(
    owner: str, files: Mapping[str, bytes], shared: set[tuple[str, str]]
) -> dict[str, bytes]:
    """A deck follows its data to their new names, which ngspice needs in small letters."""
    names = {k: f"{owner.lower()}.{k}" for k in files if ("files", k) in shared and k[0] != "."}
    found = {}
    for name, data in files.items():
        for old, new in names.items() if name.endswith(".cir") else ():
            data = data.replace(f'"{old}"'.encode(), f'"{new}"'.encode())
        found[names.get(name, name)] = data
    return found
