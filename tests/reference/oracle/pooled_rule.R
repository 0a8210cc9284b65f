# Shared effects (docs/inference.md, equation I11), and the pooled rule (docs/method.md, "The pooled rule").

# The matrix that turns all stages' blip coefficients into those of standardised terms.
standardiser <- function(stages, weights) {
  blocks <- list()
  for (stage in stages) {
    for (part in names(stage$tailoring)) {
      columns <- stage$tailoring[[part]]
      moments <- cov.wt(columns, weights[stage$rows] * stage$applies[[part]], method = "ML")
      block <- diag(sqrt(diag(moments$cov)), ncol(columns))
      block[1, ] <- moments$center  # The intercept becomes the blip at the terms' means.
      blocks <- c(blocks, list(block))
    }
  }
  block_diagonal(blocks)
}

# Terms are one effect if they treat as many members, and their names differ only in the wave and the member.
effect_names <- function(stages) {
  terms <- blip_terms(stages)
  variable <- gsub("[0-9_]", "", sub("_[sr]$", "", terms$term))
  paste(ifelse(terms$component == "both", "both", "one"), variable)
}

# The posterior mean of the blips, which are normal about the truth with this `covariance`.
pooled_rule <- function(blips, covariance, stages, weights) {
  effect <- effect_names(stages)
  stage <- blip_terms(stages)$stage
  same_effect <- outer(effect, effect, "==")
  is_main <- effect == "one Intercept"
  parts <- list(
    main = same_effect & is_main,
    tailoring = same_effect & !is_main,
    stage = same_effect & outer(stage, stage, "=="),
    member = diag(length(effect))
  )
  scale <- standardiser(stages, weights)
  estimate <- scale %*% blips
  sampling <- scale %*% covariance %*% t(scale)

  grid <- as.matrix(expand.grid(rep(list(c(0.02, 0.1, 0.25, 0.5, 0.9)), length(parts))))
  log_likelihood <- numeric(nrow(grid))
  posterior_means <- matrix(0, length(blips), nrow(grid))
  for (g in seq_len(nrow(grid))) {
    prior <- Reduce(`+`, Map(`*`, grid[g, ]^2, parts))
    solved <- solve(prior + sampling, estimate)
    log_likelihood[g] <- -(sum(estimate * solved) + determinant(prior + sampling)$modulus) / 2
    posterior_means[, g] <- prior %*% solved
  }
  likelihood <- exp(log_likelihood - max(log_likelihood))
  drop(solve(scale, posterior_means %*% likelihood / sum(likelihood)))
}
