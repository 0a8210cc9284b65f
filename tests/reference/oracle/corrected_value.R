# The optimism-corrected value of the estimated rule (docs/values.md, "The optimism-corrected value").

# All stages' blips, pooled over the completed tables, with the floor in their covariance.
estimate_blips <- function(samples, design, balancing, pseudo) {
  weights <- design$weights[, 1]
  stage_number <- blip_terms(samples[[1]]$stages)$stage
  estimates <- list()
  covariances <- list()
  has_interval <- TRUE
  for (sample in samples) {
    rows <- replicated_blips(sample$stages, sample$outcome, design$weights, balancing, pseudo)
    covariance <- replicate_covariance(rows, design$tau)
    propensities <- lapply(sample$stages, fit_propensity, weights)
    fits <- dwpom(sample$stages, sample$outcome, weights, propensities, balancing, pseudo)
    floors <- lapply(seq_along(fits), function(j) {
      blip_floor(fits[[j]], covariance[stage_number == j, stage_number == j, drop = FALSE], weights)
    })
    estimates <- c(estimates, list(rows[1, ]))
    covariances <- c(covariances, list(covariance + block_diagonal(lapply(floors, `[[`, "added"))))
    has_interval <- has_interval & unlist(lapply(floors, `[[`, "size")) >= 2.5
  }
  c(rubins_rules(estimates, covariances), list(has_interval = has_interval))
}

# The policy that a set of blips gives, under either `rule` option.
learn_rule <- function(blips, covariance, rule, stages, weights) {
  if (rule == "pooled") blips <- pooled_rule(blips, covariance, stages, weights)
  by_stage <- split(blips, blip_terms(stages)$stage)
  function(stage, j) best_configuration(stage, by_stage[[j]])
}

# `blips` is what estimate_blips() gives. The result is a comparison with observed practice.
corrected_value <- function(samples, design, blips, balancing, pseudo, rule) {
  design <- perturbations(design)
  tau <- design$tau
  count <- ncol(design$weights) - 1
  m <- length(samples)
  w <- design$weights[, 1]
  stages <- samples[[1]]$stages

  # The rule in hand, d. Each table's m(x) is made under it, and then kept.
  d <- learn_rule(blips$estimate, blips$covariance, rule, stages, w)
  full_sample <- lapply(samples, function(sample) follow_policy(sample, d, w)$fits)
  observed <- function(table, weights) log_odds_above(mean_outcome(samples[[table]]$outcome, weights))
  G <- function(table, policy, weights) {
    outcome <- follow_policy(samples[[table]], policy, weights, full_sample[[table]])$outcome
    log_odds_above(mean_outcome(outcome, weights)) - observed(table, weights)
  }
  in_hand <- lapply(seq_len(m), G, d, w)

  # Equation V12. With one table, `here` and `there` are the same, which leaves equation V9.
  b <- lapply(samples, function(sample) {
    replicated_blips(sample$stages, sample$outcome, design$weights, balancing, pseudo)
  })
  step <- tau * sqrt((1 + 1 / m) / 2)
  value <- drift <- move <- table_move <- baseline <- baseline_move <- NULL
  for (k in seq_len(count)) {
    w_k <- design$weights[, 1 + k]
    here <- 1 + (k - 1) %% m
    there <- 1 + k %% m
    b_k <- blips$estimate + (b[[here]][1 + k, ] - b[[here]][1, ]) + step * (b[[here]][1, ] - b[[there]][1, ])
    d_k <- learn_rule(b_k, (1 + tau^2) * blips$covariance, rule, stages, w)
    G_here <- G(here, d_k, w)
    G_there <- if (m == 1) G_here else G(there, d_k, w)
    observed_gap <- observed(here, w) - observed(there, w)

    value <- rbind(value, (G_here + G_there) / 2)
    drift <- rbind(drift, (G_here + G_there) / 2 - (in_hand[[here]] + in_hand[[there]]) / 2)
    table_move <- rbind(table_move, step * (G_here - G_there))
    move <- rbind(move, G(here, d_k, w_k) - G_here + step * (G_here - G_there))
    baseline <- rbind(baseline, (observed(here, w) + observed(there, w)) / 2)
    baseline_move <- rbind(baseline_move, observed(here, w_k) - observed(here, w) + step * observed_gap)
  }

  # Equation V9.
  optimism <- colMeans(move) / tau^2
  gain <- colMeans(value) - optimism

  # Equation V10. The observed log odds share only the sampling error.
  covariance <- cov.wt(cbind(baseline_move, move), method = "ML")$cov / tau^2
  of_gain <- length(gain) + seq_along(gain)
  rule_variance <- crossprod(drift) / count
  correction_variance <- tcrossprod(optimism) * (1 - tau^2) / length(blips$estimate)
  gain_covariance <- covariance[of_gain, of_gain, drop = FALSE] + rule_variance + correction_variance
  covariance[of_gain, of_gain] <- gain_covariance

  # Equation V11.
  curvature <- (1 / 2 - plogis(colMeans(baseline) + gain)) * diag(gain_covariance)

  top <- length(gain)
  missing_share <- min(mean(table_move[, top]^2) / tau^2 / gain_covariance[top, top], 0.99)
  df <- barnard_rubin(missing_share, m - 1, design$df)
  floor <- gain_floor(full_sample[[1]], choices_of(d, stages), choices_of(observed_practice, stages),
                      gain_covariance, w)
  probabilities <- mean_of_list(lapply(samples, function(sample) mean_outcome(sample$outcome, w)))
  with_floor(c(log_odds_above(probabilities), gain - curvature), covariance, df, floor)
}
