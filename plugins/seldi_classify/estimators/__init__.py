"""The classifiers, in scikit-learn's form, and the plain arrays that they are saved as."""
