# The score test of all blips at all stages (docs/inference.md, "The overall test").

# Equations I8 and I9, for one stage. Each matrix has a row for every household, which is 0 if it has no decision.
stage_scores <- function(stage, outcome, weights) {
  stage <- with_centring(stage, q = fit_propensity(stage, weights)$joint)
  w <- weights[stage$rows]
  null_fit <- fit_ordinal(stage$free, outcome[stage$rows, ], w)
  cumulative <- cumulative_probabilities(null_fit, linear_predictor(null_fit, stage$free))
  level <- max.col(outcome[stage$rows, ])
  residual <- entry_for(cumulative, level) + entry_for(cumulative, level + 1) - 1
  kappa <- information(null_fit, stage$free)

  projection <- lm(blip_columns(stage, stage$received) ~ stage$free, weights = w * kappa)
  unexplained <- as.matrix(residuals(projection))
  leverage <- pmin(hat(projection$qr), 0.75)
  for_everyone <- function(scores) {
    padded <- matrix(0, nrow(outcome), ncol(scores))
    padded[stage$rows, ] <- scores
    padded
  }
  list(
    fitted = for_everyone(w * residual * unexplained),
    unshrunk = for_everyone(w * residual * unexplained / sqrt(1 - leverage)),
    expected = for_everyone(w * sqrt(kappa) * unexplained)
  )
}

# Equation I10: rescales the scores, so that their variance is drawn toward the model's.
moderated_scores <- function(unshrunk, expected) {
  root <- on_eigenvalues(crossprod(expected), sqrt)
  whitened <- unshrunk %*% solve(root)
  moderated <- function(lambda) 1 + (lambda - 1) * ifelse(lambda < 1, 1 / 3, 1 / 2)
  whitened %*% on_eigenvalues(crossprod(whitened), function(lambda) sqrt(moderated(lambda) / lambda)) %*% root
}

# One table's total score and its covariance. Without replicates, households are independent.
total_score <- function(sample, design) {
  weights <- design$weights[, 1]
  by_stage <- lapply(sample$stages, stage_scores, sample$outcome, weights)
  side_by_side <- function(name) do.call(cbind, lapply(by_stage, `[[`, name))
  scores <- moderated_scores(side_by_side("unshrunk"), side_by_side("expected"))
  if (ncol(design$weights) > 1) {
    covariance <- replicate_covariance(crossprod(design$weights / weights, scores), design$tau)
  } else {
    covariance <- crossprod(scale(scores, scale = FALSE))
  }
  list(estimate = colSums(side_by_side("fitted")), covariance = covariance)
}

# Equation I12: the adjusted Wald F test that the `contrasts` of the pooled scores are all 0.
wald_p_value <- function(pooled, contrasts, imputations, df) {
  terms <- nrow(contrasts)
  if (terms >= df) return(NA)
  score <- contrasts %*% pooled$estimate
  within <- contrasts %*% pooled$within %*% t(contrasts)
  between <- contrasts %*% pooled$between %*% t(contrasts)
  rise <- sum(diag(solve(within, between))) / terms
  statistic <- sum(score * solve((1 + rise) * within, score)) * (df - terms + 1) / (df * terms)
  denominator_df <- barnard_rubin(rise / (1 + rise), terms * (imputations - 1), df - terms + 1)
  pf(statistic, terms, denominator_df, lower.tail = FALSE)
}

overall_test <- function(samples, design) {
  totals <- lapply(samples, total_score, design)
  pooled <- rubins_rules(lapply(totals, `[[`, "estimate"), lapply(totals, `[[`, "covariance"))
  terms <- length(pooled$estimate)

  # Equation I11.
  stages <- samples[[1]]$stages
  effect <- effect_names(stages)
  shared <- t(solve(standardiser(stages, design$weights[, 1]), 1 * outer(effect, unique(effect), "==")))

  p_every_term <- wald_p_value(pooled, diag(terms), length(samples), design$df)
  p_shared <- wald_p_value(pooled, shared, length(samples), design$df)
  # Equation I13. Simes's p-value is the smallest of Benjamini and Hochberg's.
  p_value <- min(p.adjust(na.omit(c(p_every_term, p_shared)), "BH"))
  data.frame(terms, p_every_term, p_shared, p_value)
}
