# Any image with Python 3.11 or later and its venv module.
ARG BASE_IMAGE=python:3.12-slim
FROM ${BASE_IMAGE}

ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_FIND_LINKS=/build/wheels
WORKDIR /build
# The dependencies have a layer of their own, which a change to the source leaves alone.
# If the project has a folder wheels/, they come from there, and no index is asked.
COPY pyproject.toml container/requirements.py wheel[s] wheels/
RUN python3 -m venv /opt/venv \
 && python3 wheels/requirements.py wheels/pyproject.toml > requirements.txt \
 && if ls wheels/*.whl > /dev/null 2>&1; then export PIP_NO_INDEX=1; fi \
 && /opt/venv/bin/pip install --quiet --requirement requirements.txt

# The kernels are compiled below for any processor of this architecture, and never at run time.
ENV NUMBA_CACHE_DIR=/opt/kernels NUMBA_CPU_NAME=generic

# They have a layer of their own too, which only a change to multicell/ makes again.
COPY multicell /opt/source/multicell
RUN cd /opt/source \
 && /opt/venv/bin/python -B -c "from multicell.compilation import compile_kernels; compile_kernels()" \
 && chmod -R a+rX /opt/kernels

# The source stays, so that the channel server can tell when the image is out of date.
COPY . /opt/source
# A .pth file puts /plugins last on the path, so that a user's module hides no other.
RUN rm -rf /opt/source/wheels \
 && chmod -R a+rX /opt/source \
 && /opt/venv/bin/pip install --quiet --no-index --no-deps --no-build-isolation /opt/source \
 && mkdir /plugins \
 && echo /plugins > "$(echo /opt/venv/lib/python3*/site-packages)/plugins.pth"

ENV PATH=/opt/venv/bin:$PATH PYTHONUNBUFFERED=1 PYTHONSAFEPATH=1
USER 10001:10001
WORKDIR /tmp
CMD ["dvsinr", "--help"]
