"""From a sample sheet to the clusters that differ. Writes into the current folder."""

import seldi_openms
from seldi_openms.simulate import Settings, simulate

# A stand-in for your own spectra and sheet.
settings = Settings(samples=16, proteins=20, markers=2, fold_change=4, min_mz=4000, max_mz=9000)
simulate(settings, seed=1).write("study")

result = seldi_openms.run(
    out="run", samples="study/samples.csv", groups=["control", "case"], export=["processed"]
)
print(result.clusters[["cluster", "mz", "prevalence"]].head())
print(result.matrix("height").iloc[:4, :5])

print("Clusters that differ:")
print(result.markers.query("p_adjusted < 0.05")[["mz", "log2_fold_change", "low", "high"]])
