# From a comparison's (L_0, G) to risks, their differences and ratios (docs/values.md, "Intervals").

# Equation V5: each level's probability under the reference, and under the policy.
from_log_odds <- function(log_odds) -diff(c(1, plogis(log_odds), 0))
baseline_of <- function(theta) head(theta, length(theta) / 2)
gain_of <- function(theta) tail(theta, length(theta) / 2)
reference_risks <- function(theta) from_log_odds(baseline_of(theta))
policy_risks <- function(theta) from_log_odds(baseline_of(theta) + gain_of(theta))

# Equation V6: a t interval for f(theta), with the delta method's standard error.
delta_interval <- function(f, comparison) {
  theta <- comparison$estimate
  slope <- function(position) {
    step <- 1e-5 * (seq_along(theta) == position)
    (f(theta + step) - f(theta - step)) / 2e-5
  }
  gradient <- sapply(seq_along(theta), slope)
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

# Equation V7: each limit is the wider of two, and the p-value the larger.
difference_interval <- function(comparison, level) {
  log_odds_ratio <- function(theta) qlogis(policy_risks(theta)[level]) - qlogis(reference_risks(theta)[level])
  reference <- reference_risks(comparison$estimate)[level]
  as_difference <- function(log_odds_ratio) plogis(qlogis(reference) + log_odds_ratio) - reference
  interval <- delta_interval(function(theta) risk_difference(theta, level), comparison)
  by_odds <- transformed(delta_interval(log_odds_ratio, comparison), as_difference)
  interval["lower"] <- max(min(interval["lower"], by_odds["lower"]), -1)
  interval["upper"] <- min(max(interval["upper"], by_odds["upper"]), 1)
  interval["p_value"] <- max(interval["p_value"], by_odds["p_value"])
  interval
}

ratio_interval <- function(comparison, level) {
  log_ratio <- function(theta) log(policy_risks(theta)[level] / reference_risks(theta)[level])
  transformed(delta_interval(log_ratio, comparison), exp)
}

odds_ratio_interval <- function(comparison, cut) {
  transformed(delta_interval(function(theta) gain_of(theta)[cut], comparison), exp)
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
