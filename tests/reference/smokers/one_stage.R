# Writes one_stage.csv: the last decision of single people, by the survey package alone. Run it from tests/reference.
suppressMessages(library(survey))
people <- read.csv("smokers/people.csv.gz")
weights <- grep("^weight", names(people))
people[weights] <- people[weights] / mean(people$weight)  # polr finds no starting values under large ones.
fay <- subset(svrepdesign(data = people, weights = ~weight, repweights = "weight[0-9]+", type = "Fay", rho = 0.3,
                          mse = TRUE), smoker3 == 1)
terms <- "x + young + factor(school) + plan3 + vape2 + vape3 + vape3:young + vape3:plan3"
model <- function(outcome) as.formula(paste(outcome, "~", terms))
answers <- NULL
keep <- function(topic, estimate, variance) {
  blip <- grep("vape3", names(estimate))
  answers <<- rbind(answers, data.frame(topic, estimate = estimate[blip], se = sqrt(diag(variance))[blip]))
}

fit <- svyglm(model("quit"), fay, family = quasibinomial(), epsilon = 1e-14)
keep("svyglm", coef(fit), vcov(fit))
# svyolr passes no `control` on to its replicates, so the optimiser's own default is tightened.
trace("optim", quote(control <- list(reltol = 1e-16, maxit = 5000)), where = asNamespace("MASS"), print = FALSE)
fit <- svyolr(model("ordered(progress)"), fay)
keep("svyolr", coef(fit), vcov(fit))
fit <- svyglm(model("quit"), subset(svydesign(~1, weights = ~weight, data = people), smoker3 == 1),
              family = quasibinomial(), epsilon = 1e-14)
keep("svyglm linearised", coef(fit), vcov(fit))

# The two steps of dWGLM: weight by |a - p|, and then also by the slope of the link under the other treatment.
fit <- withReplicates(fay, function(w, d) {
  logistic <- function(formula, w) do.call(glm, list(formula, quasibinomial(), d, w / mean(w), epsilon = 1e-14))
  w <- w * abs(d$vape3 - fitted(logistic(vape3 ~ x + young + plan3 + vape2, w)))
  other <- predict(logistic(model("quit"), w), transform(d, vape3 = 1 - vape3))
  coef(logistic(model("quit"), w * dlogis(other)))
})
keep("dwglm", coef(fit), vcov(fit))
write.csv(format(answers, digits = 12, trim = TRUE), "smokers/one_stage.csv", row.names = FALSE, quote = FALSE)
