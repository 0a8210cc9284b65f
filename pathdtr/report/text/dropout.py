"""What was done about those who were lost to follow-up, in words."""

from collections.abc import Iterator

from pathdtr.report.text.labels import Labels, in_words
from pathdtr.results.stored import Results


def has_censoring_weights(results: Results) -> bool:
    return bool(_censored_stages(results))


def _censored_stages(results: Results) -> list[str]:
    stages = enumerate(results.estimates.stages, 1)
    return [str(number) for number, stage in stages if stage.specification.censoring is not None]


def dropout_sentences(results: Results) -> Iterator[str]:
    if results.provenance.weights_allow_for_attrition and results.estimates.variance.weight:
        yield (
            "The survey's longitudinal weights already allow for attrition, so no further "
            "correction was made for it."
        )
    if numbers := _censored_stages(results):
        labels = Labels(results)
        variables = "; ".join(labels.variables_in("censoring")) or "an intercept alone"
        yield (
            f"Some {labels.who.units} were lost to follow-up after "
            f"stage{'s' * (len(numbers) > 1)} {in_words(numbers)}. Those followed to the end had "
            "inverse-probability-of-censoring weights: the inverse of the product, over stages, "
            "of their probability of being seen again. Each probability came from a logistic "
            f"regression among all who were seen at that stage, on: {variables}. This assumes "
            "that, given those variables, leaving had nothing to do with the outcome."
        )
