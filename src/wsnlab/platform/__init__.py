"""Ray execution, the result store, MLflow tracking and Optuna tuning.

Its entries are `running`, `tuning`, `folders` and `ui`. Workers import it, so it imports nothing.
"""
