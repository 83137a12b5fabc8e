FROM rust:1-slim-bookworm AS build
RUN apt-get update && apt-get install --yes --no-install-recommends python3-venv \
    && python3 -m venv /opt/maturin && /opt/maturin/bin/pip install 'maturin>=1.9,<2'
WORKDIR /source
COPY Cargo.toml Cargo.lock pyproject.toml README.md LICENSE ./
COPY rust_core rust_core
COPY pipeline pipeline
RUN /opt/maturin/bin/maturin build --release --locked --out /wheels

FROM python:3.11-slim-bookworm
# LightGBM needs OpenMP.
RUN apt-get update && apt-get install --yes --no-install-recommends libgomp1 \
    && rm -rf /var/lib/apt/lists/*
RUN --mount=from=build,source=/wheels,target=/wheels pip install --no-cache-dir /wheels/*.whl
RUN useradd --uid 10001 --create-home eddyline && install -d -o eddyline /data /state
USER eddyline
WORKDIR /data
ENTRYPOINT ["eddyline"]
