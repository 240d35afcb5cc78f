# Writes survival_numbers.json: Rscript survival_numbers.R > survival_numbers.json
library(survival)
set.seed(1)
n <- 60
d <- data.frame(
  start = rbinom(n, 1, 0.5) * sample(0:6, n, TRUE), g = sample(0:2, n, TRUE),
  x1 = round(rnorm(n, 50), 1), x2 = round(rnorm(n), 0), w = round(runif(n, 0.2, 3), 2)
)
d$stop <- d$start + ceiling(rexp(n, 0.25 * exp(0.6 * (d$x1 - 50))))
d$event <- rbinom(n, 1, 0.75)
d$cause <- d$event * sample(1:2, n, TRUE)
d$offset <- round(rnorm(n, 0, 0.3), 2)
times <- c(0.5, 2, 4.5, 7, 100)

numbers <- function(x) sprintf("[%s]", paste(sprintf("%.15g", x), collapse = ", "))
object <- function(x) {
  values <- sapply(x, function(v) if (is.list(v)) object(v) else numbers(v))
  sprintf("{\n%s\n}", paste(sprintf('"%s": %s', names(x), values), collapse = ",\n"))
}
cox <- function(ties) {
  fit <- coxph(Surv(start, stop, event) ~ x1 + x2 + strata(g), d, weights = w, ties = ties,
               robust = FALSE, eps = 1e-11)
  curves <- survfit(fit, newdata = d[1:6, ], se.fit = FALSE)
  moved <- update(fit, . ~ . + offset(offset))
  list(
    coefs = coef(fit), loglik = fit$loglik[2], information = solve(fit$var),
    martingale = residuals(fit), concordance = concordance(fit)$concordance,
    survival = sapply(1:6, function(i) summary(curves[i], times = times, extend = TRUE)$surv),
    offset_coefs = coef(moved), offset_loglik = moved$loglik[2]
  )
}
states <- survfit(Surv(start, stop, factor(cause)) ~ 1, d, weights = w, id = seq_len(n))
cat(object(list(
  data = as.list(d), times = times, efron = cox("efron"), breslow = cox("breslow"),
  concordance_of_x2 = concordance(Surv(stop, event) ~ x2, d, reverse = TRUE)$concordance,
  aalen_johansen = summary(states, times = times, extend = TRUE)$pstate
)), "\n", sep = "")
