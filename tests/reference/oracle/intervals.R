# From a comparison's (L_0, G) to risks, their differences and ratios (docs/values.md, "Intervals").

# Equation V5: each level's probability under the reference, and under the policy.
from_log_odds <- function(log_odds) -diff(c(1, plogis(log_odds), 0))
baseline_of <- function(theta) head(theta, length(theta) / 2)
gain_of <- function(theta) tail(theta, length(theta) / 2)
reference_risks <- function(theta) from_log_odds(baseline_of(theta))
policy_risks <- function(theta) from_log_odds(baseline_of(theta) + gain_of(theta))

gradient_of <- function(f, theta) {
  slope <- function(position) {
    step <- 1e-5 * (seq_along(theta) == position)
    (f(theta + step) - f(theta - step)) / 2e-5
  }
  sapply(seq_along(theta), slope)
}

# Equation V6: a t interval for f(theta), with the delta method's standard error.
delta_interval <- function(f, comparison) {
  theta <- comparison$estimate
  gradient <- gradient_of(f, theta)
  estimate <- f(theta)
  se <- sqrt(drop(gradient %*% comparison$covariance %*% gradient))
  margin <- qt(0.975, comparison$df) * se
  p_value <- 2 * pt(-abs(estimate / se), comparison$df)
  interval <- c(estimate = estimate, se = se, lower = estimate - margin, upper = estimate + margin, p_value = p_value)
  if (comparison$valued) interval else interval * NA
}

# Transforms an estimate and its limits. The standard error stays on its own scale.
transformed <- function(interval, back) {
  ends <- c("estimate", "lower", "upper")
  replace(interval, ends, back(interval[ends]))
}

risk_interval <- function(comparison, level) {
  interval <- transformed(delta_interval(function(theta) qlogis(policy_risks(theta)[level]), comparison), plogis)
  interval["se"] <- delta_interval(function(theta) policy_risks(theta)[level], comparison)["se"]
  replace(interval, "p_value", NA)
}

risk_difference <- function(theta, level) policy_risks(theta)[level] - reference_risks(theta)[level]

# Equation V7: the least and the greatest value of a `measure` of two risks, over the confidence ellipse of their log odds.
# `log_odds` gives those two from theta: the policy's and then the reference's. `se` is the delta method's, on its own scale.
region_interval <- function(comparison, log_odds, measure, se) {
  if (!comparison$valued) return(c(estimate = NA, se = NA, lower = NA, upper = NA, p_value = NA))
  centre <- unname(log_odds(comparison$estimate))
  slopes <- rbind(gradient_of(function(theta) log_odds(theta)[1], comparison$estimate),
                  gradient_of(function(theta) log_odds(theta)[2], comparison$estimate))
  axes <- eigen(slopes %*% comparison$covariance %*% t(slopes), symmetric = TRUE)
  root <- axes$vectors %*% diag(sqrt(pmax(axes$values, 0)))

  statistic <- function(f) {
    interval <- unname(delta_interval(f, comparison))
    interval[1] / interval[2]
  }
  of_log_odds_ratio <- statistic(function(theta) -diff(log_odds(theta)))
  of_difference <- statistic(function(theta) -diff(plogis(log_odds(theta))))
  strictness <- if (isTRUE(comparison$learned)) max(1, of_log_odds_ratio / of_difference, na.rm = TRUE) else 1

  # `side` is -1 for the lower limit and 1 for the upper.
  limit <- function(side) {
    toward_no_effect <- side * (centre[1] - centre[2]) < 0
    radius <- qt(0.975, comparison$df) * if (toward_no_effect) strictness else 1
    on_ellipse <- function(angle) {
      risks <- plogis(centre + radius * root %*% c(cos(angle), sin(angle)))
      side * measure(risks[1], risks[2])
    }
    angles <- seq(0, 2 * pi, by = 0.05)
    start <- angles[which.max(sapply(angles, on_ellipse))]
    side * optimize(on_ellipse, start + c(-0.05, 0.05), maximum = TRUE, tol = 1e-10)$objective
  }
  c(estimate = measure(plogis(centre[1]), plogis(centre[2])), se = unname(se), lower = limit(-1), upper = limit(1),
    p_value = 2 * pt(-abs(of_log_odds_ratio) / strictness, comparison$df))
}

level_log_odds <- function(level) function(theta) qlogis(c(policy_risks(theta)[level], reference_risks(theta)[level]))

difference_interval <- function(comparison, level) {
  se <- delta_interval(function(theta) risk_difference(theta, level), comparison)["se"]
  region_interval(comparison, level_log_odds(level), function(p, q) p - q, se)
}

ratio_interval <- function(comparison, level) {
  se <- delta_interval(function(theta) log(policy_risks(theta)[level] / reference_risks(theta)[level]), comparison)["se"]
  region_interval(comparison, level_log_odds(level), function(p, q) p / q, se)
}

odds_ratio_interval <- function(comparison, cut) {
  log_odds <- function(theta) baseline_of(theta)[cut] + c(gain_of(theta)[cut], 0)
  se <- delta_interval(function(theta) gain_of(theta)[cut], comparison)["se"]
  region_interval(comparison, log_odds, function(p, q) p / (1 - p) / (q / (1 - q)), se)
}

# Equation V8: the risk difference in a second subgroup, less that in a first. Their floors are independent.
subgroup_interval <- function(first, second, level, tau) {
  sampling <- pool_replicated(Map(cbind, first$rows, second$rows), tau)$covariance
  both <- list(
    estimate = c(first$estimate, second$estimate),
    covariance = sampling + block_diagonal(list(first$added, second$added)),
    df = min(first$df, second$df),
    valued = first$valued && second$valued
  )
  in_first <- seq_along(first$estimate)
  gap <- function(theta) risk_difference(theta[-in_first], level) - risk_difference(theta[in_first], level)
  delta_interval(gap, both)
}
