"""Ray execution, the result store, MLflow tracking and Optuna tuning.

Its entries are `running`, `tuning`, `folders`, `sharing`, `submission`, `ui` and `head_start`.
Workers import it, so it imports nothing.
"""
