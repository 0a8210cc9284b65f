# The backward pass (docs/method.md, "Several stages").

# The possible configuration with the largest blip. A tie goes to the earliest.
best_configuration <- function(stage, blip_coefficients) {
  slopes <- c(numeric(ncol(stage$free)), blip_coefficients)
  blips <- sapply(stage$counterfactual, function(design) design %*% slopes)
  max.col(replace(blips, !stage$possible, -Inf), ties.method = "first")
}

draw_outcome <- function(outcome) {
  levels <- ncol(outcome)
  cumulative <- outcome %*% upper.tri(diag(levels))[, -1, drop = FALSE]
  diag(levels)[1 + rowSums(runif(nrow(outcome)) > cumulative), ]
}

fit_to_draws <- function(stage, outcome, weights, propensity, balancing, draws) {
  fits <- replicate(draws, fit_stage(stage, draw_outcome(outcome), weights, propensity, balancing), simplify = FALSE)
  mean_of <- function(name) Reduce(`+`, lapply(fits, `[[`, name)) / draws
  list(thresholds = mean_of("thresholds"), slopes = mean_of("slopes"))
}

# Gives each stage's fit, with the `stage` and the `outcome` that it was fitted to.
# A replicate is given the `full_sample` fits, whose m(x) it keeps.
dwpom <- function(stages, outcome, weights, propensities, balancing, pseudo, draws = 0, full_sample = NULL) {
  fits <- list()
  for (j in rev(seq_along(stages))) {
    stage <- stages[[j]]
    stage_outcome <- outcome[stage$rows, ]
    stage_weights <- weights[stage$rows]
    if (!is.null(full_sample)) {
      stage <- full_sample[[j]]$stage
    } else if (balancing == "orthogonal") {
      stage <- orthogonal_stage(stage, stage_outcome, stage_weights, propensities[[j]])
    }
    if (draws == 0 || j == length(stages)) {
      fit <- fit_stage(stage, stage_outcome, stage_weights, propensities[[j]], balancing)
    } else {
      fit <- fit_to_draws(stage, stage_outcome, stage_weights, propensities[[j]], balancing, draws)
    }
    fit$blips <- tail(fit$slopes, blip_width(stage))
    fits[[j]] <- c(fit, list(stage = stage, outcome = stage_outcome))

    eta <- sapply(stage$counterfactual, linear_predictor, fit = fit)
    eta_received <- entry_for(eta, stage$received)
    eta_best <- entry_for(eta, best_configuration(stage, fit$blips))
    outcome[stage$rows, ] <- switch(pseudo,
      shift = shift_outcome(stage_outcome, fit, eta_received, eta_best - eta_received),
      expected = fitted_probabilities(fit, eta_best)
    )
  }
  fits
}

# A row for each column of `weights`, of which the first is the full sample's. It holds each method's blips.
replicated_blips <- function(stages, outcome, weights, methods, pseudo, draws = 0) {
  full_sample <- list()
  estimates <- NULL
  for (k in seq_len(ncol(weights))) {
    propensities <- lapply(stages, fit_propensity, weights[, k])
    blips <- NULL
    for (method in methods) {
      fits <- dwpom(stages, outcome, weights[, k], propensities, method, pseudo, draws, full_sample[[method]])
      if (k == 1) full_sample[[method]] <- fits
      blips <- c(blips, unlist(lapply(fits, `[[`, "blips")))
    }
    estimates <- rbind(estimates, blips, deparse.level = 0)
  }
  estimates
}
