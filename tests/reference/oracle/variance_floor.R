# The model-based lower bound on a variance in sparse data (docs/inference.md, "Rare configurations").

# Equation I3: e_i, the SD that the model gives each household's part in the error of each blip coefficient.
model_errors <- function(fit) {
  design <- fit$stage$design
  kappa <- information(fit, design)
  z <- cbind(1, design)
  inverse_information <- solve(crossprod(z, z * fit$weights * kappa))
  errors <- (fit$weights * sqrt(kappa) * z) %*% inverse_information
  errors[, tail(seq_len(ncol(z)), blip_width(fit$stage)), drop = FALSE]
}

# Equation I4: the effective sample size. An estimate with no error at all has no limit to it.
effective_size <- function(errors) if (all(errors == 0)) Inf else sum(errors^2)^2 / sum(errors^4)

# Equation I5: whether an estimate rests on fewer than 5 cases of a rare outcome.
has_few_cases <- function(errors, fit, survey_weights) {
  if (all(errors == 0)) return(FALSE)
  shares <- apply(fit$outcome, 2, weighted.mean, survey_weights[fit$stage$rows])
  is_case <- 1 - fit$outcome[, which.max(shares)]
  cases <- effective_size(errors) * weighted.mean(is_case, errors^2)
  1 - max(shares) < 1 / 3 && cases < 5
}

# Equation I6: what is `added` to one stage's blips' covariance, and each blip's effective `size`.
blip_floor <- function(fit, covariance, survey_weights) {
  errors <- model_errors(fit)
  size <- apply(errors, 2, effective_size)
  needed <- if (min(table(fit$stage$received)) < 50) 50 else 7
  sparse <- size < needed | apply(errors, 2, has_few_cases, fit, survey_weights)
  added <- 0 * covariance
  if (any(sparse)) {
    root <- on_eigenvalues(crossprod(errors[, sparse]), sqrt)
    ratio <- solve(root) %*% covariance[sparse, sparse] %*% solve(root)
    added[sparse, sparse] <- root %*% on_eigenvalues(ratio, function(lambda) pmax(1 - lambda, 0)) %*% root
  }
  list(added = added, size = size)
}

# Equation I7: what is `added` to the covariance of a gain, which sets the `choices` against the `reference`.
# Those are lists of each stage's configurations. `group` marks the households over which the gain is taken.
gain_floor <- function(fits, choices, reference, covariance, survey_weights, group = TRUE, slope = 1) {
  shares <- survey_weights * group / sum(survey_weights * group)
  errors <- NULL
  few_cases <- FALSE
  for (j in seq_along(fits)) {
    stage <- fits[[j]]$stage
    change <- blip_columns(stage, choices[[j]]) - blip_columns(stage, reference[[j]])
    stage_errors <- drop(model_errors(fits[[j]]) %*% colSums(shares[stage$rows] * change))
    few_cases <- few_cases || has_few_cases(stage_errors, fits[[j]], survey_weights)
    errors <- c(errors, stage_errors)
  }
  size <- effective_size(errors)
  least_variance <- if (size < 20 || few_cases) slope^2 * sum(errors^2) else 0
  shortfall <- pmax(least_variance - diag(covariance), 0)
  list(added = tcrossprod(sqrt(shortfall)), size = size)
}
