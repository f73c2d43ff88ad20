# One image for every part. Build it from the repository's root:
#   docker build --file deploy/Dockerfile --tag loopplan .
FROM python:3.11-slim AS build
WORKDIR /source
RUN python -m venv /opt/loopplan
COPY README.md constraints.txt pyproject.toml ./
COPY services services
COPY shared shared
# cbcbox ships a debug build of the solver that is larger than its other builds together, and is never used.
# pip also compiles the bytecode, on which the start of every solver process depends.
RUN --mount=type=cache,target=/root/.cache/pip \
    /opt/loopplan/bin/pip install --constraint constraints.txt . \
    && rm -rf /opt/loopplan/lib/python*/site-packages/cbcbox/cbc_dist_debug*

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home loopplan
COPY --from=build /opt/loopplan /opt/loopplan
ENV PATH=/opt/loopplan/bin:$PATH PYTHONUNBUFFERED=1
# A number, because Kubernetes cannot tell from a name that the user is not root.
USER 10001
WORKDIR /home/loopplan
# An image whose solver does not load must fail here, and not at its first job.
RUN loopplan example lot_sizing | loopplan solve -
ENTRYPOINT ["loopplan"]
CMD ["--help"]
