"""The two estimators from end to end, and the results that they return."""
