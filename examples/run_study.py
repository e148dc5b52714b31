"""From a sample sheet to the clusters that differ, with plots. Writes into the current folder."""

from matplotlib.figure import Figure

import seldi_openms
from seldi_openms.simulate import Settings, simulate

# A stand-in for your own spectra and sheet.
settings = Settings(samples=16, proteins=20, markers=2, fold_change=4, min_mz=4000, max_mz=9000)
simulate(settings, seed=1).write("study")

result = seldi_openms.run(
    out="run", samples="study/samples.csv", groups=["control", "case"], export=["processed"]
)
print(result.clusters[["cluster", "mz", "prevalence"]].head())
print(result.matrix(columns="mz").iloc[:4, :5])

print("Clusters that differ:")
markers = result.markers.query("p_adjusted < 0.05").sort_values("p")
print(markers[["mz", "log2_fold_change", "low", "high"]])

figure = Figure(figsize=(11, 7), layout="constrained")
axes = figure.subplot_mosaic([["sample", "sample"], ["volcano", "cluster"]])
result.plot("case_02", ax=axes["sample"])
result.plot_volcano(ax=axes["volcano"])
result.plot_cluster(markers["cluster"].iloc[0], ax=axes["cluster"])
figure.savefig("markers.png")
