# From the root of the project: docker build -f docker/Dockerfile -t kernmpi .
# Both bases must be Debian 12, whose packages are named below.
ARG BUILD_IMAGE=rust:1-slim-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        gcc libc6-dev pkg-config libclang1-14 libclang-common-14-dev libopenmpi-dev libhdf5-openmpi-dev \
        libhypre-dev >/dev/null \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb
COPY . /source
RUN cd /source \
    && CARGO_PROFILE_RELEASE_DEBUG=false cargo build --release --locked --bin kernmpi \
    && install -D -t /staged/bin target/release/kernmpi docker/cluster-host \
    && install -D -m 644 -t /staged/share/kernmpi LICENSE \
    && cp -r cases /staged/share/kernmpi/ \
    && rm -rf target

FROM ${RUNTIME_IMAGE} AS runtime
# Installing the SSH server makes host keys, which must go before the layer is saved.
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        openmpi-bin libhdf5-openmpi-hl-100 hdf5-tools openssh-server >/dev/null \
    && rm -rf /etc/ssh/ssh_host_* /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && useradd --create-home --uid 1000 --password '*' kernmpi \
    && install -d -o kernmpi -g kernmpi /data \
    && install -d -o kernmpi -g kernmpi -m 700 /home/kernmpi/.ssh
# Containers may forbid one process to read the memory of another.
ENV OMPI_MCA_btl_vader_single_copy_mechanism=none
USER kernmpi
WORKDIR /data
CMD ["kernmpi", "--help"]

FROM runtime
COPY --from=build /staged /usr/local
