"""What was done about those who were lost to follow-up, and about missing answers, in words."""

from collections.abc import Iterator

from pathdtr.report.text.coded_blanks import coded_blank_sentences, skip_sentences
from pathdtr.report.text.labels import who_of
from pathdtr.report.text.numbers import percent
from pathdtr.report.text.sample_flow import LOST, MISSING, short_flow
from pathdtr.report.text.strategies import counted_units
from pathdtr.report.text.treated import occasion, occasions
from pathdtr.results.stored import Results


def has_censoring_weights(results: Results) -> bool:
    return bool(_censored_stages(results))


def _censored_stages(results: Results) -> list[int]:
    stages = enumerate(results.estimates.stages, 1)
    return [number for number, stage in stages if stage.specification.censoring is not None]


def has_attrition_weights(results: Results) -> bool:
    return bool(
        results.provenance.weights_allow_for_attrition and results.estimates.variance.weight
    )


def dropout_sentences(results: Results) -> Iterator[str]:
    if has_attrition_weights(results):
        yield (
            "Those who were lost to follow-up were left out. We assumed that the survey's "
            "longitudinal weights allow for attrition, and made no further correction for it."
        )
        if who_of(results).paired:
            yield (
                "Those weights were made for individuals, and may not fully allow for losing a "
                "pair when either member leaves."
            )
    elif numbers := _censored_stages(results):
        yield "Those followed to the end had inverse-probability-of-censoring weights."
        if len(results.estimates.stages) > 1:
            yield (
                f"Their probability of being seen again after {occasions(results, numbers)} came "
                f"from a logistic regression among all who were seen at that {occasion(results)}."
            )
            if len(numbers) > 1:
                yield "The weight was the inverse of the product of those probabilities."
        else:
            yield "Their probability of being followed came from a logistic regression."
        yield "This assumes that, given that model's variables, loss was unrelated to the outcome."
    elif LOST in short_flow(results).left_out.by_reason:
        yield "Those who were lost to follow-up were left out, with no correction for it."


def missing_sentence(results: Results) -> str:
    coded = [*coded_blank_sentences(results), *skip_sentences(results)]
    return " ".join([_missing_in_general(results), *coded])


def _missing_in_general(results: Results) -> str:
    estimates, traced = results.estimates, bool(results.provenance.pairing)
    if estimates.completed_tables > 1:
        return _imputation_sentences(results)
    if estimates.options.completeness:
        return (
            "Those with a missing answer were left out, and the rest were weighted by the inverse "
            "of their probability of being complete, from a logistic regression."
        )
    if has_censoring_weights(results):
        if not traced:
            return "The data had no other missing values in the models' variables."
        return (
            "Those with a model variable missing at time zero were left out, and a missing answer "
            "at a later wave counted as a loss at that wave."
        )
    if traced and MISSING in short_flow(results).left_out.by_reason:
        return "Those with any model variable missing were left out (a complete-case analysis)."
    return "The data that were analysed had no missing values in the models' variables."


def _imputation_sentences(results: Results) -> str:
    estimates, missing = results.estimates, results.tables.get("missing")
    known = missing[0]["count"] if missing else None
    whose = f"{'some' if known is None else f'{known:,}'} {counted_units(results)}"
    how = f"imputed elsewhere, in {estimates.completed_tables} completed tables"
    if estimates.options.imputations:
        how = (
            f"imputed {estimates.completed_tables} times by chained equations, on the other "
            "variables, the treatments, the outcome, the treatments' products with their effect "
            "modifiers and the weight"
        )
    text = (
        f"The missing answers of {whose} were {how}. Results were pooled by Rubin's rules, with "
        "the degrees of freedom of Barnard and Rubin (1999)."
    )
    if shares := [blip.missing_information for blip in estimates.blips if blip.missing_information]:
        text += f" At most {percent(max(shares), 0)} of an effect's information was missing."
    return text
