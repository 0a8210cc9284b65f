# The proportional-odds model, logit P(U <= c) = zeta_c - eta, where eta is the linear predictor.

# `outcome` has a column for each level, so a fractional outcome is fitted as weighted copies of its row.
fit_ordinal <- function(design, outcome, weights) {
  levels <- ncol(outcome)
  copy_weights <- c(outcome * weights / mean(weights))
  kept <- copy_weights > 0
  level <- ordered(rep(seq_len(levels), each = nrow(design)))[kept]
  copies <- design[rep(seq_len(nrow(design)), levels)[kept], ]
  copy_weights <- copy_weights[kept]
  fit <- clm(level ~ copies, weights = copy_weights, control = clm.control(gradTol = 1e-9))
  list(thresholds = unname(fit$alpha), slopes = unname(fit$beta), weights = weights)
}

linear_predictor <- function(fit, design) drop(design %*% fit$slopes)

# F_c = P(U <= c), for c from 0 to the number of levels. So F_c is in column c + 1.
cumulative_probabilities <- function(fit, eta) cbind(0, plogis(outer(-eta, fit$thresholds, "+")), 1)

# From cumulative probabilities to each level's.
level_probabilities <- function(cumulative) cumulative[, -1] - cumulative[, -ncol(cumulative)]

fitted_probabilities <- function(fit, eta) level_probabilities(cumulative_probabilities(fit, eta))

# Kappa, the Fisher information for eta. With two or three levels it is the paper's product of 1 - P(U = c).
information <- function(fit, design) {
  (1 - rowSums(fitted_probabilities(fit, linear_predictor(fit, design))^3)) / 3
}

# Equation V1: the outcome if eta rose by `delta`, and each household kept its latent logistic error.
shift_outcome <- function(outcome, fit, eta, delta) {
  before <- cumulative_probabilities(fit, eta)
  after <- cumulative_probabilities(fit, eta + delta)
  shifted <- 0
  for (u in seq_len(ncol(outcome))) {
    given_u <- (after - before[, u]) / (before[, u + 1] - before[, u])
    shifted <- shifted + outcome[, u] * pmin(pmax(given_u, 0), 1)
  }
  level_probabilities(shifted)
}
