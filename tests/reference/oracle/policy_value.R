# The value of a given policy (docs/values.md, "A given policy").
# A `sample` is one completed table: its prepared `stages`, and its `outcome` as indicators.

# Equation V2: each household's `outcome` had every stage followed the policy, and the `fits` behind it.
# Without the `full_sample` fits, this pass makes its own m(x).
follow_policy <- function(sample, policy, weights, full_sample = NULL) {
  outcome <- sample$outcome
  fits <- list()
  for (j in rev(seq_along(sample$stages))) {
    stage <- sample$stages[[j]]
    stage_outcome <- outcome[stage$rows, ]
    stage_weights <- weights[stage$rows]
    if (is.null(full_sample)) {
      stage <- orthogonal_stage(stage, stage_outcome, stage_weights, fit_propensity(stage, weights))
    } else {
      stage <- full_sample[[j]]$stage
    }
    fit <- fit_ordinal(stage$design, stage_outcome, stage_weights)
    fits[[j]] <- c(fit, list(stage = stage, outcome = stage_outcome))

    change <- blip_columns(stage, policy(stage, j)) - blip_columns(stage, stage$received)
    delta <- drop(change %*% tail(fit$slopes, blip_width(stage)))
    outcome[stage$rows, ] <- shift_outcome(stage_outcome, fit, linear_predictor(fit, stage$design), delta)
  }
  list(outcome = outcome, fits = fits)
}

mean_outcome <- function(outcome, weights) colSums(outcome * weights) / sum(weights)

# Equation V3: from each level's probability to L, the log odds of being above each cut-point.
log_odds_above <- function(probabilities) qlogis(1 - head(cumsum(probabilities), -1))

# One policy in one table: its `choices`, and the households' `outcomes` under each column of the design's weights.
# `practice` holds the full sample's fits under observed practice, whose m(x) serves every policy.
evaluate_policy <- function(sample, policy, design, practice) {
  under <- function(k) follow_policy(sample, policy, design$weights[, k], practice)$outcome
  list(choices = choices_of(policy, sample$stages), outcomes = lapply(seq_len(ncol(design$weights)), under))
}

# L within a group: a row for the full sample, and one for each replicate.
replicated_log_odds <- function(evaluated, design, group) {
  row <- function(k) log_odds_above(mean_outcome(evaluated$outcomes[[k]], design$weights[, k] * group))
  do.call(rbind, lapply(seq_along(evaluated$outcomes), row))
}

# Equation V4: the estimate of (L_0, G), with its covariance and degrees of freedom, within a `group`.
# `policy`, `reference` and `observed` each hold what evaluate_policy() gives, for every completed table.
# `slope` is how far G moves with the linear predictor.
compare_policies <- function(policy, reference, observed, design, practice, group, slope = 1) {
  log_odds <- function(by_table) lapply(by_table, replicated_log_odds, design, group)
  rows <- Map(function(new, old) cbind(old, new - old), log_odds(policy), log_odds(reference))
  pooled <- pool_replicated(rows, design$tau)
  cuts <- length(pooled$estimate) / 2
  baseline <- seq_len(cuts)
  gain <- cuts + baseline

  # Over imputations it is the observed probabilities that are averaged, and not their log odds.
  weights <- design$weights[, 1]
  probabilities <- lapply(observed, function(table) mean_outcome(table$outcomes[[1]], weights * group))
  averaged_log_odds <- mean_of_list(lapply(probabilities, log_odds_above))
  estimate <- pooled$estimate
  estimate[baseline] <- estimate[baseline] - averaged_log_odds + log_odds_above(mean_of_list(probabilities))

  top <- 2 * cuts
  missing_share <- if (pooled$covariance[top, top] > 0) pooled$between[top, top] / pooled$covariance[top, top] else 0
  df <- barnard_rubin(missing_share, length(rows) - 1, design$df)
  floor <- gain_floor(practice, policy[[1]]$choices, reference[[1]]$choices,
                      pooled$covariance[gain, gain, drop = FALSE], weights, group, slope)
  c(with_floor(estimate, pooled$covariance, df, floor), list(rows = rows))
}

# A comparison, as the intervals take it. The floor adds to the covariance of G, and caps the degrees of freedom.
with_floor <- function(estimate, covariance, df, floor) {
  added <- block_diagonal(list(0 * floor$added, floor$added))
  covariance <- covariance + added
  top <- length(estimate)
  list(estimate = estimate, covariance = covariance, added = added, df = min(df, floor$size),
       floored = any(added > 0), valued = floor$size >= 5 && sqrt(covariance[top, top]) <= 2)
}

# Equation E9: the same comparison in the share of members who succeed, for pairs.
compare_shares <- function(policy, reference, observed, design, practice, group) {
  as_share <- function(by_table) {
    lapply(by_table, function(table) {
      table$outcomes <- lapply(table$outcomes, `%*%`, cbind(c(1, 0.5, 0), c(0, 0.5, 1)))
      table
    })
  }
  of_levels <- compare_policies(policy, reference, observed, design, practice, group)
  above <- plogis(baseline_of(of_levels$estimate) + gain_of(of_levels$estimate))
  slope <- mean(above * (1 - above)) / (mean(above) * (1 - mean(above)))
  share <- compare_policies(as_share(policy), as_share(reference), as_share(observed), design, practice, group, slope)
  share$valued <- share$valued && of_levels$valued
  share
}
