# Writes levels.csv: one decision with three levels, by the survey package alone. Run it from tests/reference.
# A smoker's level is 0 if they don't vape at wave 3, 2 if they also vaped at wave 1, and otherwise 1.
suppressMessages(library(survey))
fay <- function(rows) {
  weights <- grep("^weight", names(rows))
  rows[weights] <- rows[weights] / mean(rows$weight)  # polr finds no starting values under large ones.
  svrepdesign(data = rows, weights = ~weight, repweights = "weight[0-9]+", type = "Fay", rho = 0.3, mse = TRUE)
}
answers <- NULL
keep <- function(topic, fit, terms) {
  answers <<- rbind(answers, data.frame(topic, estimate = coef(fit)[terms], se = sqrt(diag(vcov(fit)))[terms]))
}
# svyolr passes no `control` on to its replicates, so the optimiser's own default is tightened.
trace("optim", quote(control <- list(reltol = 1e-16, maxit = 5000)), where = asNamespace("MASS"), print = FALSE)

people <- subset(read.csv("smokers/people.csv.gz"), smoker3 == 1)
people <- fay(transform(people, level = factor(vape3 * (1 + vape1))))
outcome <- quit ~ x + young + plan3 + level + level:young
blips <- c("level1", "young:level1", "level2", "young:level2")
keep("svyglm", svyglm(outcome, people, family = quasibinomial(), epsilon = 1e-14), blips)

# Continuation-ratio propensities; generalised overlap weights; and those again, for the slope of the link.
adjusted <- withReplicates(people, function(w, d) {
  logistic <- function(formula, w) do.call(glm, list(formula, quasibinomial(), d, w / mean(w), epsilon = 1e-14))
  share_of_inverses <- function(by_level) (1 / by_level / rowSums(1 / by_level))[cbind(seq_along(w), d$level)]
  any_use <- fitted(logistic(level != 0 ~ x + young, w))
  highest <- fitted(logistic(level == 2 ~ x + young, w * (d$level != 0)))
  w <- w * share_of_inverses(cbind(1 - any_use, any_use * (1 - highest), any_use * highest))
  first <- logistic(outcome, w)
  slopes <- sapply(0:2, function(code) dlogis(predict(first, transform(d, level = factor(code, 0:2)))))
  coef(logistic(outcome, w * share_of_inverses(slopes)))
})
keep("adjusted", adjusted, blips)

pairs <- read.csv("smokers/pairs.csv.gz")
pairs <- fay(transform(pairs, s = factor(vape2_s * (1 + vape1_s)), r = factor(vape2_r * (1 + vape1_r))))
keep("svyolr", svyolr(ordered(utility) ~ young_s + young_r + s + r, pairs), c("s1", "s2", "r1", "r2"))
write.csv(format(answers, digits = 12, trim = TRUE), "smokers/levels.csv", row.names = FALSE, quote = FALSE)
