# docker build -f envs/Dockerfile -t varvisc .
FROM debian:12-slim
COPY . /opt/varvisc
RUN /opt/varvisc/envs/container.sh
# Kernels are compiled at run time, by whichever user runs the image.
ENV PATH=/opt/varvisc/.venv/bin:$PATH FIREDRAKE_CACHE_DIR=/tmp/varvisc-kernels
