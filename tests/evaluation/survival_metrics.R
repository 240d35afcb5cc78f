# Writes survival_metrics.json: Rscript survival_metrics.R > survival_metrics.json
# The times and the risks both have many ties.
library(survival)
set.seed(1)
n <- 60
x <- round(rnorm(n))
event <- ceiling(4 * rexp(n, exp(0.8 * x)))
censoring <- ceiling(4 * rexp(n, 0.6))
d <- data.frame(
  x, time = pmin(event, censoring), event = 1 * (event <= censoring),
  w = sample(3, n, TRUE), s = sample(2, n, TRUE)
)
d$start <- floor(d$time * runif(n))
at <- 3
rank <- function(formula, ...) concordance(formula, d, reverse = TRUE, ...)
plain <- rank(Surv(time, event) ~ x)
weighted <- concordance(Surv(time, event) ~ x, d, weights = w, reverse = TRUE)
slope <- coxph(Surv(time, event) ~ x, d, ties = "breslow", robust = TRUE)
curve <- summary(survfit(Surv(time, event) ~ 1, d), times = at)
numbers <- c(as.list(d), list(
  at = at,
  harrell = plain$concordance,
  harrell_se = sqrt(plain$var),
  harrell_weighted = weighted$concordance,
  harrell_strata = rank(Surv(time, event) ~ x + strata(s))$concordance,
  harrell_entry = rank(Surv(start, time, event) ~ x)$concordance,
  uno = rank(Surv(time, event) ~ x, timewt = "n/G2")$concordance,
  uno_at = rank(Surv(time, event) ~ x, timewt = "n/G2", ymax = at)$concordance,
  slope_efron = unname(coef(coxph(Surv(time, event) ~ x, d))),
  slope_breslow = unname(coef(slope)),
  slope_breslow_se = sqrt(slope$var[1]),
  survival_at = curve$surv,
  # Just past the time, so that its own events count and its own censorings do not.
  censoring_weights = rttright(Surv(time + (1 - event) / 2, event) ~ 1, d, times = at + 0.25)
))
entry <- function(name) sprintf('"%s": [%s]', name, toString(sprintf("%.12g", numbers[[name]])))
cat("{", paste(sapply(names(numbers), entry), collapse = ",\n"), "}\n", sep = "")
