"""Peak finding inside a scikit-learn pipeline, so that each fold finds its own peaks."""

import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from seldi_openms import PeakTransformer
from seldi_openms.simulate import Settings, simulate

# A stand-in for your own study. A list of paths would do as well as these spectra.
settings = Settings(samples=16, proteins=20, markers=2, fold_change=4, min_mz=4000, max_mz=9000)
study = simulate(settings, seed=1)
X, y = study.spectra, study.samples["group"]

model = make_pipeline(PeakTransformer(), StandardScaler(), LogisticRegression())
print("Accuracy of each fold:", cross_val_score(model, X, y, cv=2))

model.fit(X, y)
weights = pd.Series(model[-1].coef_[0], model[:-1].get_feature_names_out())
print("Clusters that differ:")
print(weights.abs().nlargest(2))
