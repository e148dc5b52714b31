# limma on each table that the benchmark wrote into a folder, with the model that fits its design.
suppressMessages(library(limma))
folder <- commandArgs(TRUE)[1]
for (path in Sys.glob(file.path(folder, "*.sheet"))) {
  sheet <- read.csv(path)
  sheet$group <- factor(sheet$group, unique(sheet$group))
  for (scale in c("log2", "glog")) {
    if (!file.exists(sub("sheet$", scale, path))) next
    y <- t(as.matrix(read.csv(sub("sheet$", scale, path), header = FALSE)))
    table <- sheet
    terms <- c("group", intersect(c("age", "sex", "array"), names(sheet)))
    block <- NULL
    if (!is.null(sheet$subject)) {
      visits <- table(sheet$subject, sheet$group)
      if (all(visits == 1)) {
        terms <- c(terms, "factor(subject)")
      } else if (all(rowSums(visits > 0) == 1)) {
        y <- avearrays(y, sheet$subject)
        table <- sheet[!duplicated(sheet$subject), ]
      } else {
        block <- sheet$subject
      }
    }
    design <- model.matrix(reformulate(terms), table)
    correlation <- if (!is.null(block)) duplicateCorrelation(y, design, block = block)$consensus
    fit <- eBayes(lmFit(y, design, block = block, correlation = correlation))
    groups <- 2:nlevels(sheet$group)
    last <- topTable(fit, max(groups), Inf, sort.by = "none", confint = TRUE)
    first <- topTable(fit, groups, Inf, sort.by = "none")
    write.csv(
      data.frame(
        log2_fold_change = last$logFC, low = last$CI.L, high = last$CI.R,
        p = first$P.Value, p_adjusted = first$adj.P.Val
      ),
      sub("sheet$", paste0(scale, ".out"), path),
      row.names = FALSE
    )
  }
}
