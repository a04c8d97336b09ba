# docker build -f envs/Dockerfile -t varvisc .
FROM python:3.11-slim
COPY . /opt/varvisc
RUN /opt/varvisc/envs/install.sh && rm -rf ~/.cache
# Kernels are compiled at run time, by whichever user runs the image.
ENV PATH=/opt/varvisc/.venv/bin:$PATH FIREDRAKE_CACHE_DIR=/tmp/varvisc-kernels
