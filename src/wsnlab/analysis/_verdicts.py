"""What the comparisons come to, in plain words."""

from collections import Counter

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import Comparison, Pair, by_scenario, overall
from wsnlab.analysis._fairness import doubts_about
from wsnlab.analysis._results import Results
from wsnlab.analysis._statistics import fewest_runs
from wsnlab.analysis._suite_verdicts import suite_verdicts
from wsnlab.analysis._tuning.text import headlines
from wsnlab.studies import Plan

# Up to this many scenarios get a verdict each. More get a tally of their winners.
MOST_SPELLED_OUT = 4


def headline_verdicts(results: Results) -> list[str]:
    """The verdicts at the top of the report, after the outcome of any tuning.

    The comparison is of the study's own settings, so beside a tuning it says "Before tuning".
    """
    if not results.tunings:
        return verdicts(results)
    outcomes = headlines(results.tunings, results.plan)
    return [*outcomes, *(f"Before tuning: {sentence}" for sentence in verdicts(results))]


def verdicts(results: Results) -> list[str]:
    """The study's verdict, then those of its scenarios or a tally of them."""
    first, *rest = _sentences(results)
    if doubted := doubts_about(results):
        first += f" This may not be a fair result: see the warnings on {say.listed(doubted)}."
    suite = results.plan.study.suite
    sentences = first, *rest, *(suite_verdicts(results, suite) if suite else ())
    return [say.quoting(sentence, results.plan) for sentence in sentences]


def _sentences(results: Results) -> list[str]:
    """The verdicts of any study, without a suite's own or the remark on fairness."""
    plan, comparisons = results.plan, by_scenario(results)
    if len(plan.scenarios) == 1:
        return [verdict(comparison, plan) for comparison in comparisons.values()]
    each = [f"{name}: {verdict(one, plan.within(name))}" for name, one in comparisons.items()]
    few = len(each) <= MOST_SPELLED_OUT
    if not any(comparison.pairs for comparison in comparisons.values()):
        return each if few else ["There is nothing to compare."]
    if few:
        return [_overall(results), *each]
    return [_overall(results), _tally(results)]


def verdict(comparison: Comparison, plan: Plan) -> str:
    """Who is best in one scenario, by how much, how surely, and who cannot be told apart."""
    if not comparison.order:
        return "No trial has a score."
    if comparison.of_ranks:
        return _verdict_by_ranks(comparison)
    leader, merit = comparison.order[0], comparison.merit
    sign = plan.sign
    runs = int(merit[leader].count())
    mean = _amount(sign * merit[leader].mean(), plan)
    if not comparison.pairs:
        return (
            f"{leader} averages {mean} over {say.counted(runs, 'run')}, with no rival to compare."
        )
    if not any(pair.gaps.any() for pair in comparison.pairs):
        return f"{say.listed(comparison.order)} tie in every run, at a mean of {mean}."
    if too_few := _too_few(comparison):
        return f"{leader} has the best mean, {mean}, but {too_few}."
    if runs < plan.study.runs:
        mean += f" over the {runs} of {plan.study.runs} runs that it finished"
    leaders_pairs = [pair for pair in comparison.pairs if pair.first == leader]
    if comparison.winner:
        rest = " It also beats every other." if len(leaders_pairs) > 1 else ""
        return (
            f"{leader} is best, with a mean of {mean}. It {_margin(leaders_pairs[0], plan)}.{rest}"
        )
    text = (
        f"No single winner: {leader} has the best mean, {mean}, but {_why_no_winner(comparison)}."
    )
    nearest = next((pair for pair in leaders_pairs if pair.decided), None)
    return f"{text} It {_margin(nearest, plan)}." if nearest else text


def _verdict_by_ranks(comparison: Comparison) -> str:
    """The verdict of a scenario in which some trials ended infeasible."""
    if not comparison.pairs:
        return f"Some trials of {comparison.order[0]} ended infeasible, and it has no rival."
    return _by_mean_rank("With infeasible trials ranked last", comparison)


def _amount(value: float, plan: Plan) -> str:
    """A score with its unit."""
    return f"{say.score(value, plan)} {plan.measure.unit}".strip()


def _margin(pair: Pair, plan: Plan) -> str:
    """The clause that says by how much a pair's first beats its second, and how surely."""
    return (
        f"beats {pair.second} by {_amount(pair.lead, plan)} "
        f"(95% interval {say.span(*pair.interval, plan)}), "
        f"winning {pair.record[0]} of {pair.gaps.size} runs ({say.p_clause(pair.p_holm)})"
    )


def _why_no_winner(comparison: Comparison) -> str:
    """The clause that says why the label with the best mean is not the winner."""
    leader, *close = comparison.contenders
    pairs = [pair for pair in comparison.pairs if pair.first == leader]
    if split := [pair for pair in pairs if pair.favoured and not pair.decided]:
        rivals = say.listed(pair.second for pair in split)
        sides = say.listed(map(_split_pair, split), 3)
        return f"run by run it does not beat {rivals}. The test favours {sides}"
    return f"cannot be told apart from {say.listed(close)}"


def _split_pair(pair: Pair) -> str:
    """The side that the ranks take, in a pair whose mean takes the other."""
    wins, _, losses = pair.record
    record = f"of {pair.gaps.size} runs, {say.p_clause(pair.p_holm)}"
    if pair.favoured == pair.second:
        return f"{pair.second} (which wins {losses} {record})"
    return (
        f"it over {pair.second} ({wins} {record}) against the mean of the runs that both finished"
    )


def _too_few(comparison: Comparison) -> str:
    """The clause that says that the runs are too few for a test, or "" if they are enough."""
    runs, needed = len(comparison.merit), fewest_runs(len(comparison.pairs))
    if runs >= needed or any(pair.decided for pair in comparison.pairs):
        return ""
    among = f" among {len(comparison.order)} algorithms" if len(comparison.order) > 2 else ""
    return (
        f"{say.counted(runs, 'run')} cannot show a difference: that takes at least {needed}{among}"
    )


def _overall(results: Results) -> str:
    """The verdict over all the scenarios together."""
    comparison = overall(results)
    if not comparison.pairs:
        return "There is no overall ranking: that takes two algorithms that enter every scenario."
    return _by_mean_rank(f"Over all {len(results.plan.scenarios)} scenarios", comparison)


def _by_mean_rank(opening: str, comparison: Comparison) -> str:
    """The verdict of a comparison of ranks, as a sentence that starts with `opening`."""
    leader, ranks = comparison.order[0], -comparison.means
    if comparison.winner:
        pair = comparison.pairs[0]
        return (
            f"{opening}, {leader} is best: its mean rank is {ranks[leader]:.2f}, against "
            f"{ranks[pair.second]:.2f} for {pair.second} ({say.p_clause(pair.p_holm)})."
        )
    return (
        f"{opening} there is no single winner: {leader} has the best mean rank, "
        f"{ranks[leader]:.2f}, but {_too_few(comparison) or _why_no_winner(comparison)}."
    )


def _tally(results: Results) -> str:
    """The sentence that counts how many scenarios each label wins."""
    winners = Counter(comparison.winner for comparison in by_scenario(results).values())
    tested, total = winners.total(), len(results.plan.scenarios)
    parts = [f"{label} wins {count}" for label, count in winners.most_common() if label]
    if undecided := winners[None]:
        parts.append(f"{undecided} {'has' if undecided == 1 else 'have'} no single winner")
    scope = f"the {total}" if tested == total else f"an even sample of {tested} of the {total}"
    return f"Of {scope} scenarios, each tested by itself, {say.listed(parts)}."
