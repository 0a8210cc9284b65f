# Makes the synthetic files beside it. Run from this folder: Rscript make.R
haven_na <- function(letter) {
  readBin(as.raw(c(0x7f, 0xf0, 0, utf8ToInt(letter), 0, 0, 0x07, 0xa2)), "double", endian = "big")
}
kinds <- data.frame(
  id = 1:4,
  text_id = as.character(c(11L, 12L, NA, 14L)),
  count = c(5L, NA, 0L, -1L),
  weight = c(1.5, NA, 0, 1e-3),
  flag = c(TRUE, FALSE, NA, TRUE),
  level = factor(c("20", "10", NA, "20"), levels = c("20", "10")),
  grade = ordered(c("low", "high", "high", "mid"), levels = c("low", "mid", "high")),
  town = c(iconv("Z\u00fcrich", "UTF-8", "latin1"), "\u0141\u00f3d\u017a", NA, "NA"),
  day = as.Date(c("2020-02-29", NA, "1969-12-31", "1970-01-01"))
)
kinds$answer <- structure(c(1, 2, -9, haven_na("s")), label = "Smokes now",
  labels = c(Yes = 1, No = 2, Refused = -9), na_values = -9)
class(kinds$answer) <- c("haven_labelled_spss", "haven_labelled")
kinds$nested <- list(1, 2:3, "a", NULL)
saveRDS(kinds, "kinds.rds")

# As ICPSR makes them: codes within the factor's labels, and every skip and refusal an NA.
da1 <- data.frame(
  PID = factor(sprintf("P%02d  ", 1:8)), HID = rep(1:4, each = 2),
  Q = factor(c(1, 2, NA, 1, 2, 2, NA, 1), labels = c("(1) 1 = Yes", "(2) 2 = No"))
)
attr(da1, "variable.labels") <- c(PID = "Person", HID = "Household", Q = "Uses e-cigarettes")
save(da1, file = "icpsr.rda", version = 2, compress = "xz")

other <- data.frame(x = 1:2)
helper <- function(x) x + 1
save(da1, other, helper, file = "workspace.RData")

# What an analyst's workspace holds beside the data, before it and after.
falling <- data.frame(down = 12:1, through_zero = 5:-6, y = rep(c(0, 1, 1), 4))
bytes <- as.raw(1:3)
model <- glm(y ~ down, binomial, falling)
borrowed <- list(paste, as.environment("package:stats"))
save(bytes, model, falling, borrowed, file = "models.RData", compress = "xz")
