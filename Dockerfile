FROM python:3.11-slim AS build
WORKDIR /source
COPY requirements/run.txt requirements/run.txt
RUN python -m venv /opt/ninefold && /opt/ninefold/bin/pip install --no-cache-dir --requirement requirements/run.txt
COPY pyproject.toml README.md ./
COPY openapi/openapi.json openapi/openapi.json
COPY solvers solvers
COPY service service
RUN /opt/ninefold/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home ninefold && install -d -o ninefold /data
COPY --from=build /opt/ninefold /opt/ninefold
ENV PATH=/opt/ninefold/bin:$PATH \
    NINEFOLD_DATABASE_URL=sqlite:////data/jobs.sqlite \
    NUMBA_CACHE_DIR=/home/ninefold/.cache/numba
USER 10001
WORKDIR /home/ninefold
RUN python -m ninefold_service.jobs.precompile
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/ready'); assert c.getresponse().status == 200"]
CMD ["ninefold", "serve", "--host", "0.0.0.0", "--port", "8000"]
