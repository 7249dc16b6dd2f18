"""What the report holds, section by section."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from matplotlib.figure import Figure

from scheduler_jobs.analysis.data.failures import failed_in
from scheduler_jobs.analysis.data.groups import ALL, Groups, groups
from scheduler_jobs.analysis.data.references import CAMPAIGN_BEST, Reference, reference
from scheduler_jobs.analysis.data.selection import Configuration, Selection
from scheduler_jobs.analysis.measures import curves, optimality, quality, targets
from scheduler_jobs.analysis.statistics.anova import anova_table
from scheduler_jobs.analysis.statistics.factors import factors
from scheduler_jobs.analysis.statistics.paired import chosen_pairs, comparison_table
from scheduler_jobs.analysis.statistics.tukey import tukey_table
from scheduler_jobs.analysis.tables.table import Table, counted
from scheduler_jobs.report import figures, provenance

_ALPHA = 0.05
_MOST_IN_ALL_PAIRS = 6
_MOST_LEVELS = 20
_MOST_GROUPS = 30
_CURVE_POINTS = 61
_PROFILE_RHO = Decimal("1.05")
_RHOS = (Decimal(1), Decimal("1.01"), _PROFILE_RHO)


@dataclass(frozen=True)
class Listing:
    name: str  # of its files
    heading: str
    table: Table
    folded: bool = False  # until the reader asks for it


@dataclass(frozen=True)
class Plot:
    name: str
    heading: str
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Study:
    """The choices that the sections share."""

    selection: Selection
    reference: Reference
    overall: Groups
    grouped: Groups | None


def chosen_groups(selection: Selection, by: Sequence[str]) -> Groups | None:
    """As the user asks, or else by the first way that divides the instances into a few groups."""
    if by:
        return groups(selection, by)
    candidates = (groups(selection, rules) for rules in (["type"], ["family", "size"], ["family"]))
    return next((found for found in candidates if 1 < len(found) <= _MOST_GROUPS), None)


def quality_section(study: Study) -> Iterator[Listing | Plot]:
    selection, chosen = study.selection, study.reference
    overall = quality.quality_table(selection, chosen, study.overall)
    yield Listing("quality", "Mean relative error", overall)
    if grouped := study.grouped:
        by_group = quality.quality_table(selection, chosen, grouped)
        by_group.title += ", by group"
        yield Listing("quality-by-group", "By group of instances", by_group, folded=len(by_group.rows) > 30)
    yield Listing(
        "instances", "By instance", quality.instance_table(selection, chosen), folded=_is_large(selection)
    )
    best = reference(selection, CAMPAIGN_BEST)
    yield Listing("aprd", "APRD", quality.aprd_table(selection, best, grouped or study.overall), folded=True)


def optimality_section(study: Study) -> Iterator[Listing | Plot]:
    selection = study.selection
    yield Listing(
        "optimality",
        "Optima found and proved",
        optimality.optimality_table(selection, study.reference, study.overall),
    )
    by_instance = optimality.optimality_table(selection, study.reference, groups(selection, ["instance"]))
    by_instance.title += ", by instance"
    yield Listing("optimality-by-instance", "By instance", by_instance, folded=True)
    if len(selection.results) > 1:
        yield Listing(
            "counts",
            "Best, Unique and Proven",
            optimality.counts_table(selection, study.grouped or study.overall),
            folded=True,
        )


def statistics_section(study: Study) -> Iterator[Listing | Plot]:
    selection, chosen = study.selection, study.reference
    ranked = quality.ranking(selection, chosen)
    if len(ranked) < 2:
        return
    few = len(ranked) <= _MOST_IN_ALL_PAIRS
    pairs = chosen_pairs(selection) if few else [(ranked[0], other) for other in ranked[1:]]
    comparison = comparison_table(selection, chosen, pairs, _ALPHA)
    if not few:
        comparison.notes.insert(0, "The first was chosen for having the least MRE here, which flatters it.")
    yield Listing("compare", "Paired tests", comparison)
    if len(ranked) > 2:
        yield Listing("anova", "Analysis of variance", anova_table(selection, chosen, alpha=_ALPHA))
        if all(len(factor.levels) <= _MOST_LEVELS for factor in factors(selection, ranked)):
            yield Listing("tukey", "Tukey's HSD", tukey_table(selection, chosen, alpha=_ALPHA), folded=True)


def plots_section(study: Study) -> Iterator[Listing | Plot]:
    selection, chosen = study.selection, study.reference
    ranked, errors = quality.ranking(selection, chosen), quality.measured(selection, chosen)
    if shown := {configuration: errors[configuration] for configuration in ranked if errors[configuration]}:
        yield _ranking_plot(study)
        instances = [one for one in selection.distinct_instances if any(one in own for own in shown.values())]
        if len(shown) > 1 < len(instances):
            caption = f"Each configuration's mean error {_scope(study, len(instances))}."
            caption += " A white cell has no result."
            if any(failed_in(selection, one) for one in shown):
                caption += " In a red one, a run failed."
            yield Plot("errors", "Errors by instance", figures.error_map(shown, instances, chosen), caption)
        yield from _curve_parts(study, ranked, len(instances))
    by_rho = {rho: targets.arrivals(selection, chosen, rho) for rho in _RHOS}
    table = targets.target_table(selection, chosen, study.overall, by_rho, Decimal("0.9"))
    yield Listing("time-to-target", "Time to target", table, folded=len(table.rows) > 12)
    if len(ranked) > 1:
        profiles = {
            "objective": targets.objective_profile(selection),
            "time": targets.time_profile(selection, chosen, _PROFILE_RHO, by_rho[_PROFILE_RHO]),
            "proof": targets.proof_profile(selection),
        }
        for name, profile in profiles.items():
            if any(ratio == 1 for own in profile.ratios.values() for ratio in own):
                scope = _scope(study, max(map(len, profile.ratios.values())))
                caption = " ".join([f"By the {profile.subject}, {scope}. Higher is better.", *profile.notes])
                heading = f"Performance profile: {name}"
                yield Plot(f"profile-{name}", heading, figures.profile_figure(profile, ranked), caption)
                yield Listing(
                    f"profile-{name}",
                    f"{heading}, in figures",
                    targets.profile_table(selection, profile),
                    folded=True,
                )


def provenance_section(study: Study) -> Iterator[Listing | Plot]:
    selection = study.selection
    yield Listing("campaigns", "Campaigns", provenance.campaign_table(selection))
    yield Listing("machines", "Machines and software", provenance.machine_table(selection))
    yield Listing(
        "configurations",
        "Configurations",
        provenance.configuration_table(selection),
        len(selection.results) > 10,
    )
    yield Listing("problems", "Instances", provenance.problem_table(selection), len(selection.facts) > 10)


def _ranking_plot(study: Study) -> Plot:
    selection, chosen = study.selection, study.reference
    labels = {(one.campaign, one.name): one.label for one in selection.results}
    measured = {instance for own in quality.measured(selection, chosen).values() for instance in own}
    rows = quality.quality_table(selection, chosen, study.overall).rows
    # A published row is shown only if it is over just the instances that ours are over.
    published = quality.quality_table(
        selection, chosen, {ALL: [one for one in selection.facts if one in measured]}
    )
    shown = [
        {**row, "label": labels[row["campaign"], row["configuration"]]}
        for row in rows
        if not row.get("source") and (row["mre"] is not None or row["failed"])
    ]
    shown += [
        {**row, "label": row["configuration"]}
        for row in published.rows
        if row.get("source") and row["mre"] is not None and row["instances"] == len(measured)
    ]
    for row in shown:
        if row["instances"] < len(measured):
            row["label"] += f" ({row['instances']:,} of {counted(len(measured), 'instance')})"
    caption = f"Each configuration's MRE {_scope(study, len(measured))}, on a bar from its MBRE to its MWRE."
    if any(row["failed"] for row in shown):
        caption += " One with failed runs has no MRE, and comes last."
    if any(row.get("source") for row in shown):
        caption += " Published results, in grey, have no MWRE."
    return Plot("ranking", "Ranking", figures.ranking_figure(shown, chosen), caption)


def _scope(study: Study, shown: int) -> str:
    """A plot may be of fewer instances than the page is."""
    every = len(study.selection.facts)
    return f"on {f'{shown:,} of the ' if shown < every else ''}{counted(every, 'instance')}"


def _curve_parts(study: Study, ranked: Sequence[Configuration], instances: int) -> Iterator[Listing | Plot]:
    selection, chosen = study.selection, study.reference
    found = curves.curves(selection, chosen, curves.spaced_times(selection, _CURVE_POINTS, logarithmic=True))
    if ordered := {configuration: found[configuration] for configuration in ranked if configuration in found}:
        caption = f"The MRE against CPU time, {_scope(study, instances)}."
        caption += " A band holds the middle 80% of a configuration's runs."
        if not all(curve.failed or curve.errors.max() < float("inf") for curve in ordered.values()):
            caption += " Until all runs have a schedule, a dotted line gives the median."
        if any(curve.failed for curve in ordered.values()):
            caption += " A configuration with failed runs has no MRE, and so no line."
        yield Plot(
            "curve",
            "Error against time",
            figures.curve_figure(ordered, chosen, (0.1, 0.9), logarithmic=True),
            caption,
        )
        yield Listing(
            "curve",
            "Error against time, in figures",
            curves.curve_table(selection, chosen, ordered),
            folded=True,
        )


def _is_large(selection: Selection) -> bool:
    return sum(map(len, selection.results.values())) > 100
