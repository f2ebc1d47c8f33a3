"""Ray execution, the result store, MLflow tracking and Optuna tuning."""
