"""One analysis begun at each of several waves: each trial's waves, columns and weights."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.identifiers import CLUSTER, START
from pathdtr.data.panel.codebook import Catalogue
from pathdtr.data.panel.events import refuse_skipped_waves
from pathdtr.data.panel.period import catalogue_for, chosen_waves, narrowed, weights_for
from pathdtr.data.panel.schema import Codebook, Households
from pathdtr.data.panel.trial_catalogue import TrialCatalogue


class Trial(NamedTuple):
    """The `options` have this trial's waves."""

    catalogue: Catalogue
    options: Households


def trials_of(codebook: Codebook, options: Households) -> list[Trial]:
    """One for each of the `starts`. With none, the analysis is a single trial."""
    if not options.starts:
        return [Trial(catalogue_for(codebook, options), options)]
    starts, waves = options.starts, codebook.panel.waves
    if list(starts) != sorted(set(starts) & set(waves)):
        raise PathdtrError(
            f"`starts` can't be {listing(starts)}. List them once each and in order, from the "
            f"codebook's waves: {listing(waves)}."
        )
    if taken := codebook.variables.keys() & {START, CLUSTER}:
        raise PathdtrError(f"`starts` makes the column {min(taken)}. Rename that variable.")
    outcome = codebook.variables.get(options.outcome)
    if len(starts) > 1 and outcome and isinstance(outcome.wave, int):
        raise PathdtrError(
            f"The outcome {options.outcome} is measured at wave {outcome.wave} alone, so it can't "
            "end every trial. With `starts`, name as `outcome` a variable that has `waves`."
        )
    return [_trial(codebook, options, start) for start in starts]


@contextmanager
def about_trial(start: int | None) -> Iterator[None]:
    """Say of an error which trial it concerns."""
    try:
        yield
    except PathdtrError as error:
        error.args = ("\n".join(of_trial(start, line) for line in str(error).split("\n")),)
        raise


def of_trial(start: int | None, text: str) -> str:
    return text if start is None else f"In the trial that starts at wave {start}: {text}"


def _trial(codebook: Codebook, options: Households, start: int) -> Trial:
    every_wave, first_trial = codebook.panel.waves, chosen_waves(codebook, options)
    steps = every_wave.index(start) - every_wave.index(first_trial[0])
    if every_wave.index(first_trial[-1]) + steps >= len(every_wave):
        raise PathdtrError(
            f"A trial that starts at wave {start} has no later wave for its outcome: it would be "
            f"as long as waves {listing(first_trial)}, and the codebook ends at wave "
            f"{every_wave[-1]}. Take {start} out of `starts`, or give fewer `waves`."
        )
    moved = {wave: every_wave[every_wave.index(wave) + steps] for wave in first_trial}
    if stray := set(options.together) - moved.keys():
        raise PathdtrError(f"`together` names wave {listing(stray)}. Use those of `waves`.")
    waves, earlier = tuple(moved.values()), every_wave[: every_wave.index(start)]
    with about_trial(start):
        # As in any analysis, no wave after the outcome's is read.
        whole = TrialCatalogue(narrowed(codebook, waves, earlier), earlier)
        last = whole.columns[whole.resolve(options.outcome, waves[-1], "`outcome`")].wave
        waves = tuple(wave for wave in waves if wave <= max(last, start))
        refuse_skipped_waves(codebook, waves)
        weights = weights_for(_with_weights_moved(codebook, moved), waves, options)
        own = narrowed(codebook, waves, earlier).model_copy(update=weights)
    catalogue = TrialCatalogue(own, earlier)
    if unmeasured := catalogue.stand_ins & {*options.eligible, options.order_by}:
        raise PathdtrError(
            f"`eligible` or `order_by` uses {min(unmeasured)}, from the wave before a trial's "
            f"start, but the panel has no wave before {start}. Take {start} out of `starts`."
        )
    together = tuple(moved[wave] for wave in options.together)
    return Trial(catalogue, options.model_copy(update={"waves": waves, "together": together}))


def _with_weights_moved(codebook: Codebook, moved: dict[int, int]) -> Codebook:
    """Weights that are among a wave's own columns are read at the same step of each trial."""
    weights = codebook.weights
    if weights is None or weights.wave is None:
        return codebook
    if weights.wave not in moved:
        raise PathdtrError(
            f"[weights] names wave {weights.wave}, which is not among `waves`. With `starts`, name "
            "the first trial's last wave. Each trial then takes the weights of its own."
        )
    own = weights.model_copy(update={"wave": moved[weights.wave]})
    return codebook.model_copy(update={"weights": own})
