# Loads the oracle. Source it with chdir = TRUE.
suppressMessages(library(ordinal))
suppressMessages(library(survey))

for (file in setdiff(list.files(pattern = "[.]R$"), "load.R")) source(file)
