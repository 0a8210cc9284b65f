# Turns a synthetic download's text files into R files, as ICPSR makes them: codes within the
# factors' labels, every skip and refusal an NA, and identifiers padded with spaces.
# Usage: Rscript make.R FROM TO. Here: Rscript make.R tsv rda
folders <- commandArgs(TRUE)
for (file in list.files(folders[1], "tsv", recursive = TRUE)) {
  table <- read.delim(file.path(folders[1], file))
  table$PERSONID <- factor(paste0(table$PERSONID, strrep(" ", 2 * grepl("[37]001", file))))
  for (name in grep("WGT|^VAR|PERSONID", names(table), value = TRUE, invert = TRUE)) {
    codes <- ifelse(table[[name]] < 0, NA, table[[name]])
    levels <- sort(unique(codes))
    table[[name]] <- if (grepl("MINFIRST|PERDAY", name)) codes else
      factor(codes, levels, sprintf("(%d) %d = Answer", levels, levels))
  }
  label <- rawToChar(as.raw(c(utf8ToInt("SYNTHETIC "), 0xe9)))  # Latin-1, and unmarked.
  attr(table, "variable.labels") <- setNames(rep(label, ncol(table)), names(table))
  frame <- paste0("da36498.", substr(file, 3, 6))
  assign(frame, table)
  out <- file.path(folders[2], sub("tsv.*", "rda", file))
  dir.create(dirname(out), FALSE, TRUE)
  save(list = frame, file = out, version = 2)
  rm(list = frame)
}
