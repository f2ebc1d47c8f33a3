# One image for the Ray head, its workers and the MLflow server, so that their versions match.
# From the repository's root: docker build -f infra/Dockerfile -t wsnlab:local .
FROM python:3.11-slim

# KubeRay's health checks call wget, rasterio needs expat, and Compose relays with socat.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 socat wget \
    && rm -rf /var/lib/apt/lists/*

COPY LICENSE README.md constraints.txt pyproject.toml /opt/wsnlab/
COPY src /opt/wsnlab/src
COPY studies /opt/wsnlab/studies
RUN pip install --no-cache-dir --constraint /opt/wsnlab/constraints.txt "/opt/wsnlab[cluster,gis]"

RUN useradd --create-home --uid 1000 wsnlab && install -d -o wsnlab /data
USER 1000
ENV HOME=/home/wsnlab

# Without this file in its home, a Ray head asks cloud metadata services where it runs.
RUN echo '{}' > /home/wsnlab/ray_bootstrap_config.yaml
ENV RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9 \
    RAY_ENABLE_UV_RUN_RUNTIME_ENV=0 \
    MLFLOW_DISABLE_TELEMETRY=true \
    DO_NOT_TRACK=true \
    MLFLOW_MODEL_CATALOG_URI="" \
    MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    MKL_NUM_THREADS=1

# Submitted studies keep their results on the head's volume.
ENV WSNLAB_SUBMISSIONS=/data/submissions

WORKDIR /data
CMD ["wsnlab", "--help"]
