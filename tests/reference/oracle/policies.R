# Policies and subgroups, and the effect modifiers that they add (docs/values.md, "Effect modifiers").
# A policy is a function from a stage and its number to each household's configuration.

observed_practice <- function(stage, j) stage$received

# Treats the eligible who meet a condition, in which # stands for the stage's number.
treat_if <- function(condition) {
  function(stage, j) configuration_of(meets(at_wave(j, condition), stage$views) & stage$eligible)
}

# Gives every household one configuration, as far as its members are eligible.
always <- function(configuration) {
  function(stage, j) configuration_of(sweep(stage$eligible, 2, stage$configurations[configuration, ], "*"))
}

choices_of <- function(policy, stages) Map(policy, stages, seq_along(stages))

# A modifier is a function from a stage and its number to a list, which has a matrix of columns for each member.
condition_modifier <- function(condition) {
  function(stage, j) {
    met <- meets(at_wave(j, condition), stage$views)
    if (condition != "TRUE") met <- met & stage$eligible
    lapply(seq_along(stage$views), function(member) met[, member, drop = FALSE] * 1)
  }
}

subgroup_modifier <- function(variable) {
  function(stage, j) {
    lapply(stage$views, function(view) formula_matrix(sprintf("factor(%s)", variable), view)[, -1, drop = FALSE])
  }
}

product_modifier <- function(condition, variable) {
  function(stage, j) {
    Map(function(met, levels) drop(met) * levels,
        condition_modifier(condition)(stage, j), subgroup_modifier(variable)(stage, j))
  }
}

# Each member's columns join the treatment-free part and that member's own blip, unless they are there already.
with_modifiers <- function(stages, modifiers) {
  for (j in seq_along(stages)) {
    stage <- stages[[j]]
    for (modifier in modifiers) {
      by_member <- modifier(stage, j)
      for (member in seq_along(by_member)) {
        columns <- by_member[[member]]
        blip <- stage$tailoring[[member]]
        stage$free <- cbind(stage$free, new_columns(cbind(1, stage$free), columns))
        stage$tailoring[[member]] <- cbind(blip, new_columns(blip, columns * stage$eligible[, member]))
      }
    }
    stages[[j]] <- with_designs(stage)
  }
  stages
}

# The households in each of a variable's groups. Pairs are divided by the members' sum.
subgroups_of <- function(variable, table) {
  column <- if (variable %in% names(table)) variable else paste0(variable, "_h")
  levels <- sort(unique(table[[column]]))
  setNames(lapply(levels, function(level) table[[column]] == level), paste(column, "=", levels))
}
