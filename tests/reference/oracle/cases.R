# The models that the oracle fits. Each case is a list of stages, earliest first.

pair_stage <- function(treatment, free, s, r, both, propensity, association, eligible = "TRUE") {
  list(treatment = treatment, free = free, blip = c(s = s, r = r, both = both),
       propensity = propensity, association = association, eligible = eligible)
}

person_stage <- function(treatment, free, blip, propensity, eligible = "TRUE") {
  list(treatment = treatment, free = free, blip = c(own = blip), propensity = propensity, eligible = eligible)
}

# In a template, # stands for the stage's wave and @ for the wave before.
at_wave <- function(j, template) gsub("@", j - 1, gsub("#", j, template))

smoking_pair <- function(j) {
  pair_stage(
    treatment = at_wave(j, "vape#"),
    free = at_wave(j, "x_s + x_r + plan#_h + smoker#_s + smoker#_r + vape@_s + vape@_r"),
    s = "young_s",
    r = "young_r",
    both = "1",
    propensity = at_wave(j, "x + young + plan# + vape@"),
    association = "young_h",
    eligible = at_wave(j, "smoker# == 1")
  )
}

smoker <- function(j) {
  person_stage(
    treatment = at_wave(j, "vape#"),
    free = at_wave(j, "x + young + factor(school) + plan# + vape@"),
    blip = at_wave(j, "young + plan#"),
    propensity = at_wave(j, "x + young + plan# + vape@"),
    eligible = at_wave(j, "smoker# == 1")
  )
}

anyone <- function(j) {
  person_stage(
    treatment = at_wave(j, "vape#"),
    free = at_wave(j, "x + young * vape@"),
    blip = "young",
    propensity = at_wave(j, "x + young + vape@")
  )
}

path_stage <- function(j) {
  pair_stage(
    treatment = paste0("ecig", j + 1),
    free = at_wave(j, "under35_#_h + college#_h + nonhispanic_h + white_h + plan#_h"),
    s = at_wave(j, "under35_#_s"),
    r = at_wave(j, "under35_#_r"),
    both = at_wave(j, "plan#_h"),
    propensity = at_wave(j, "under35_# + college# + nonhispanic + white + plan# + male"),
    association = at_wave(j, "plan#_h")
  )
}

cohort_stage <- function(j) {
  covariates <- "male + white + nonhispanic + age# + under35_# + college# + daily# + dependence# + plan# + smokefree#"
  earlier_treatments <- sprintf("ecig%d", seq_len(j - 1))
  history <- paste(c(at_wave(j, covariates), earlier_treatments), collapse = " + ")
  person_stage(
    treatment = at_wave(j, "ecig#"),
    free = history,
    blip = at_wave(j, "under35_#"),
    propensity = history,
    eligible = at_wave(j, "smoker# == 1")
  )
}

cases <- list(
  cohort = lapply(1:3, cohort_stage),
  path = lapply(1:3, path_stage),
  smoking_pairs = lapply(1:3, smoking_pair),
  smokers = lapply(1:3, smoker),
  last_smokers = list(smoker(3)),
  anyone = lapply(1:2, anyone),
  study1 = list(
    pair_stage("a", "x1_s + x1_r + x3_s + x3_r", "x1_s", "x1_r", "x3_h", "exp(x1) + I(x2^2) + x3 + x4", "x1_h + x3_h")
  ),
  study2 = list(
    pair_stage("a1", "x11_s + x11_r + x12_h", "x11_s", "x11_r", "x12_h", "exp(x11) + x12", "x12_h"),
    pair_stage("a2", paste("x11_s + x11_r + x12_h + a1_s + a1_s:x11_s + a1_r + a1_r:x11_r + a1_s:a1_r +",
                           "a1_s:a1_r:x12_h + x21_s + x21_r + x22_h"),
               "x21_s", "x21_r", "x22_h", "exp(x21) + x22", "x22_h")
  ),
  rand = list(
    pair_stage("visit1", "age_s + age_r", "age_s", "age_r", "1", "age + female", "1"),
    pair_stage("visit2", paste("age_s + age_r + visit1_s + visit1_s:age_s + visit1_r + visit1_r:age_r +",
                               "visit1_s:visit1_r + drugs1_h"),
               "drugs1_s", "drugs1_r", "1", "age + female + visit1 + drugs1", "1")
  )
)
