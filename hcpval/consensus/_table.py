"""How a `Consensus` prints."""

import math

import numpy as np

from .._common.report.alerts import Kind, counted, listing
from .._common.report.display import Table, format_bound, format_probability
from .._valleys.tail import as_shown
from ._record import Record

_NOTES = {
    "pvalue": "tests that k Gaussians are enough, pooled over the trees; it tests no single pair",
    "share": "the share of trees with a p-value of at most alpha / 2; more than half rejects",
    "valley_pvalue": "tests for a dip in density at the split into k + 1; calibrated, not exact",
}


def tabulate(found: Record) -> Table:
    """Return the clusters in a few sentences, above the test of each k."""
    sizes, n_left = np.bincount(found.labels + 1)[1:], np.count_nonzero(found.labels < 0)
    n_trees = counted(max(found._n_averaged, found.n_trees.max()), "tree")
    title = (
        f"Consensus of {n_trees}: K = {found.n_clusters} at alpha = {found.alpha:g}; "
        f"cluster sizes {listing(sizes)}"
    )
    lines = [f"{title}, plus {n_left:,} unassigned" if n_left else title]
    if found.n_clusters > 1:
        lines.append(f"Support of each cluster: {listing([f'{it:.2f}' for it in found.support])}.")
    valley_pvalues = found.valley_pvalue

    def line(i: int) -> dict[str, str]:
        valley = valley_pvalues[i]
        return {
            "k": str(i + 1),
            "pvalue": format_probability(found.log_pvalue[i]),
            "share": f"{found.share[i]:.2f}",
            "n_trees": str(found.n_trees[i]),
            "valley_pvalue": "-" if math.isnan(valley) else format_bound(*as_shown(valley)),
            "verdict": "rejected" if found.significant[i] else "not rejected",
        }

    return Table([*lines, *_describe_input(found), *_qualify(found)], len(found.row), line, _NOTES)


def describe_nuisance(found: Record) -> list[str]:
    """Return a sentence on the covariates and one on the subjects, if there are any."""
    lines = found._covariate_lines()
    if found._subjects is not None:
        n_subjects = len(found._subjects.names)
        lines.append(
            f"The means of {n_subjects:,} subjects were clustered. The sizes count their "
            f"{len(found.labels):,} observations."
        )
    return lines


def _describe_input(found: Record) -> list[str]:
    """Return a sentence for each thing that was done to the observations before clustering."""
    lines = describe_nuisance(found)
    units = "observations" if found._subjects is None else "subjects"
    if n_components := found._options.n_components:
        lines.append(f"Up to {counted(n_components, 'principal component')} were whitened.")
    if found.sample_size is not None:
        lines.append(
            f"Each tree was built on a random sample of {found.sample_size:,} of the "
            f"{len(found.linkage) + 1:,} {units}."
        )
    return lines


def _qualify(found: Record) -> list[str]:
    """Return the review's reasons, and a sentence for each reason to read K with care."""
    lines = found._reason_lines()
    if found.n_clusters == 1 and not found.significant[0]:
        lines.append("One cluster was not rejected, which does not rule clusters out.")
    if found._is_capped and found.significant[-1]:
        lines.append("The search stopped at max_clusters. More clusters are significant.")
    if found._are_borderline().any():
        ks = listing(np.flatnonzero(found._are_borderline()) + 1)
        lines.append(
            f"K is borderline: about half the trees reject k = {ks}, so another seed may give "
            "another K. Report that, or raise n_trees."
        )
    lines += found._borderline_lines()
    return lines + [it.message for it in found.warnings if it.kind is Kind.TIGHT_GROUPS]
