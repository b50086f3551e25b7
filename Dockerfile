# The image for examples/kuberay-job.yaml. docs/clusters.md is the guide. It has never been built.
#   docker build --tag REGISTRY/storage-sweeps:0.3.0 .
FROM python:3.13-slim

# KubeRay's health checks call wget.
RUN apt-get update && apt-get install --yes --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/storage-sweeps
COPY pyproject.toml README.md LICENSE ./
COPY solver solver
COPY storage storage
COPY sweeps sweeps

# There is no virtual environment, since KubeRay starts Ray from a login shell, which resets PATH.
# Keep Ray's version in step with the job's rayVersion.
RUN pip install --no-cache-dir '.[s3]' 'ray==2.61.0'

# The compiled solver is kept in this user's home folder.
RUN useradd --create-home --uid 1000 sweeps
USER 1000
WORKDIR /home/sweeps
ENV RAY_USAGE_STATS_ENABLED=0
CMD ["sweeps", "--help"]
