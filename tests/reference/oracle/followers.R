# The estimators that rest on a policy's followers: weighted, crude and TMLE (docs/evaluators.md).
# `scores` are each row's Y, and `groups` is a list of flags. Each estimator gives a risk for each group.

fit_logistic <- function(columns, response, weights, offset = NULL) {
  glm.fit(columns, response, weights, offset = offset, family = quasibinomial(),
          control = list(epsilon = 1e-10, maxit = 100))
}

# Equation E1: F_j, with a column for each stage. A row with no decision follows every policy.
followers_of <- function(stages, choices, rows) {
  followed <- matrix(TRUE, rows, length(stages))
  for (j in seq_along(stages)) {
    departed <- stages[[j]]$rows[choices[[j]] != stages[[j]]$received]
    followed[departed, j:length(stages)] <- FALSE
  }
  followed
}

# Equation E2: w / g_j, with a column for each stage.
follower_weights <- function(stages, weights) {
  product <- rep(1, length(weights))
  by_stage <- NULL
  for (stage in stages) {
    product[stage$rows] <- product[stage$rows] * entry_for(fit_propensity(stage, weights)$joint, stage$received)
    by_stage <- cbind(by_stage, weights / pmax(product, 0.01))
  }
  by_stage
}

group_means <- function(values, weights, groups) sapply(groups, function(group) weighted.mean(values, weights * group))

# Equation E3.
weighted_risks <- function(stages, choices, scores, groups, weights, inverse_weights) {
  last <- length(stages)
  group_means(scores, inverse_weights[, last] * followers_of(stages, choices, length(scores))[, last], groups)
}

crude_risks <- function(stages, choices, scores, groups, weights, inverse_weights) {
  group_means(scores, weights * followers_of(stages, choices, length(scores))[, length(stages)], groups)
}

# Equations E4 to E6.
tmle_risks <- function(stages, choices, scores, groups, weights, inverse_weights) {
  followed <- followers_of(stages, choices, length(scores))
  q <- scores
  for (j in rev(seq_along(stages))) {
    stage <- stages[[j]]
    rows <- stage$rows
    coefficients <- fit_logistic(cbind(1, stage$design), q[rows], weights[rows])$coefficients
    eta <- drop(cbind(1, stage$free, blip_columns(stage, choices[[j]])) %*% coefficients)
    for (group in groups) {
      targeted <- group[rows] & followed[rows, j]
      epsilon <- fit_logistic(cbind(rep(1, sum(targeted))), q[rows][targeted], inverse_weights[rows, j][targeted],
                              offset = eta[targeted])$coefficients
      eta[group[rows]] <- eta[group[rows]] + epsilon
    }
    q[rows] <- plogis(eta)
  }
  group_means(q, weights, groups)
}

follower_estimators <- list(tmle = tmle_risks, weighted = weighted_risks, crude = crude_risks)

# Equation E7: the effective number of followers, at the stage where it is least. It is 0 if there are too few.
# `measures` is a list of every measure's scores.
effective_followers <- function(stages, choices, measures, group, inverse_weights) {
  followed <- followers_of(stages, choices, length(group))
  at_stage <- function(j) {
    weights <- (inverse_weights[, j] * followed[, j] * group)[stages[[j]]$rows]
    sum(weights)^2 / sum(weights^2)
  }
  size <- min(sapply(seq_along(stages), at_stage))
  final_scores <- sapply(measures, `[`, followed[, length(stages)] & group)
  if (size >= 20 && min(colSums(final_scores), colSums(1 - final_scores)) >= 5) size else 0
}

# For each policy, its `risks`, with a row for each set of weights and a column for each group, and its `sizes`.
follower_values <- function(estimator, stages, policies, scores, groups, design, measures = list(scores)) {
  sets <- seq_len(ncol(design$weights))
  inverse_weights <- lapply(sets, function(k) follower_weights(stages, design$weights[, k]))
  lapply(policies, function(policy) {
    choices <- choices_of(policy, stages)
    sizes <- sapply(groups, function(group) effective_followers(stages, choices, measures, group, inverse_weights[[1]]))
    risks <- matrix(NA, length(sets), length(groups), dimnames = list(NULL, names(groups)))
    for (k in sets) {
      risks[k, sizes > 0] <- estimator(stages, choices, scores, groups[sizes > 0], design$weights[, k], inverse_weights[[k]])
    }
    list(risks = risks, sizes = sizes)
  })
}

# Equation E8: two policies' values within the named `group`, as a comparison for intervals.R.
compare_followers <- function(policy, reference, group, design) {
  size <- min(policy$sizes[[group]], reference$sizes[[group]])
  if (size == 0) return(list(estimate = c(0, 0), covariance = diag(2), df = 1, valued = FALSE))
  on_tangent <- function(risks) qlogis(risks[1]) + (risks - risks[1]) / (risks[1] * (1 - risks[1]))
  baseline <- on_tangent(reference$risks[, group])
  rows <- unname(cbind(baseline, on_tangent(policy$risks[, group]) - baseline))
  list(estimate = rows[1, ], covariance = replicate_covariance(rows, design$tau), df = min(design$df, size),
       valued = TRUE, rows = list(rows))
}

# Equation E10: the test of the gap between two comparisons' gains, each in one measure. The floor is the blips' alone.
gap_p_value <- function(blips, tmle, design) {
  gaps <- cbind(blips$rows[[1]][, 2] - tmle$rows[[1]][, 2])
  se <- sqrt(drop(replicate_covariance(gaps, design$tau)) + blips$added[2, 2])
  se <- max(se, sqrt(tmle$covariance[2, 2]) / 4)
  if (blips$valued && tmle$valued) 2 * pt(-abs(gaps[1] / se), tmle$df) else NA
}
