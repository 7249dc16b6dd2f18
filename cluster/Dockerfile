# One image for heads and workers. From the project's root:
#   docker build --file cluster/Dockerfile --tag makespan .
FROM python:3.11-slim-bookworm

# KubeRay's health probes call wget.
RUN apt-get update && apt-get install --yes --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/makespan
COPY pyproject.toml constraints.txt README.md makespan.py ./
COPY solvers solvers
COPY cluster cluster
COPY scheduler_jobs scheduler_jobs
COPY migrations migrations
RUN pip install --no-cache-dir --constraint constraints.txt ".[cpsat]"

RUN useradd --create-home --uid 1000 makespan
USER 1000
ENV HOME=/home/makespan
WORKDIR /home/makespan

# `makespan cluster` sees to these itself, but KubeRay calls `ray start`. They keep a head from asking
# cloud metadata addresses where it is, and from reporting usage.
RUN mkdir .cache && echo '{}' > ray_bootstrap_config.yaml
ENV RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled RAY_AUTH_MODE=token
ENV OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1

CMD ["makespan", "--help"]
