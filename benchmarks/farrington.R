# R's Farrington Flexible on a table of weeks by areas, from standard input.
# Arguments: the first week to judge, and optionally a number of years of history.
# Prints the seconds that it took, and then the thresholds, area by area.
suppressMessages(library(surveillance))
given <- as.integer(commandArgs(trailingOnly = TRUE))
counts <- as.matrix(read.csv(file("stdin")))
control <- list(
  range = given[1]:nrow(counts), b = if (length(given) > 1) given[2] else 5, w = 3,
  noPeriods = 10, pastWeeksNotIncluded = 26, weightsThreshold = 2.58, pThresholdTrend = 1,
  thresholdMethod = "nbPlugin", alpha = 0.005, limit54 = c(0, 4), glmWarnings = FALSE
)
seconds <- system.time(result <- farringtonFlexible(sts(counts, frequency = 52), control))
cat(seconds[["elapsed"]], upperbound(result), "\n")
