# cv.glmnet at alpha = 1, 0.5 and 0 on the same folds; the best predicts the test rows.
# Usage: Rscript tuned_glmnet.R FOLDER FAMILY SEED ROWS COLUMNS SPARSE
suppressPackageStartupMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
family <- arguments[2]
n <- as.integer(arguments[4])
p <- as.integer(arguments[5])

numbers <- function(name) {
  file <- file.path(folder, name)
  readBin(file, "double", file.size(file) / 8)
}
x <- matrix(numbers("train"), n, p)
if (arguments[6] == "True") x <- Matrix::Matrix(x, sparse = TRUE)
y <- numbers("y")
if (family == "cox") y <- matrix(y, n, dimnames = list(NULL, c("time", "status")))

set.seed(as.integer(arguments[3]))
folds <- sample(rep_len(1:10, n))
started <- proc.time()
fits <- lapply(c(1, 0.5, 0), function(alpha) {
  suppressWarnings(cv.glmnet(x, y, family = family, alpha = alpha, foldid = folds))
})
seconds <- sum((proc.time() - started)[1:2])
best <- fits[[which.min(sapply(fits, function(fit) min(fit$cvm)))]]
linear <- predict(best, matrix(numbers("test"), ncol = p), s = "lambda.min")
writeBin(c(seconds, as.vector(linear)), file.path(folder, "answer"))
