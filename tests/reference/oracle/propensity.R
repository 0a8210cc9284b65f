# The joint propensity score, pi (docs/method.md, "Joint propensity").

# The four probabilities that have the margins p and q and the given odds ratio.
joint_probabilities <- function(p, q, odds_ratio) {
  both <- function(p, q, odds_ratio) {
    b <- 1 + (odds_ratio - 1) * (p + q)
    2 * odds_ratio * p * q / (b + sqrt(b^2 - 4 * odds_ratio * (odds_ratio - 1) * p * q))
  }
  cbind(both(1 - p, 1 - q, odds_ratio), both(p, 1 - q, 1 / odds_ratio),
        both(1 - p, q, 1 / odds_ratio), both(p, q, odds_ratio))
}

# With the margins fixed, fits the log odds ratio by Fisher scoring, and gives the four probabilities.
fit_association <- function(columns, p, q, received, weights) {
  direction <- ifelse(received %in% c(1, 4), 1, -1)
  coefficients <- numeric(ncol(columns))
  for (iteration in 1:200) {
    joint <- joint_probabilities(p, q, exp(drop(columns %*% coefficients)))
    information <- 1 / rowSums(1 / joint)
    score <- crossprod(columns, weights * direction * information / entry_for(joint, received))
    step <- drop(solve(crossprod(columns, columns * weights * information), score))
    coefficients <- coefficients + step
    if (max(abs(step)) < 1e-10) break
  }
  joint_probabilities(p, q, exp(drop(columns %*% coefficients)))
}

# `marginal` has a column for each member, and `joint` one for each configuration.
fit_propensity <- function(stage, weights) {
  weights <- weights[stage$rows]
  eligible <- stage$eligible
  fit <- glm.fit(stage$propensity_columns, stage$treatments[eligible], (weights * eligible)[eligible],
                 family = quasibinomial(), control = list(epsilon = 1e-12, maxit = 100))
  marginal <- replace(0 * stage$treatments, eligible, fit$fitted.values)
  if (ncol(marginal) == 1) return(list(marginal = marginal, joint = cbind(1 - marginal, marginal)))

  p <- marginal[, 1]
  q <- marginal[, 2]
  two <- rowSums(eligible) == 2
  joint <- cbind((1 - p) * (1 - q), p * (1 - q), (1 - p) * q, 0)
  columns <- stage$association_columns[two, , drop = FALSE]
  joint[two, ] <- fit_association(columns, p[two], q[two], stage$received[two], weights[two])
  list(marginal = marginal, joint = joint)
}
