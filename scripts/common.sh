# shellcheck shell=bash
# What the scripts share. Source it; it moves to the root of the project.
set -euo pipefail
[[ ${KERNMPI:-} != */* ]] || KERNMPI=$(realpath -m "$KERNMPI")
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Containers run as root, and tests use more ranks than cores. Open MPI refuses both by default.
allow_any_mpirun() {
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    # A container may forbid one rank to read another's memory, and Open MPI then complains of every message.
    export OMPI_MCA_btl_vader_single_copy_mechanism=${OMPI_MCA_btl_vader_single_copy_mechanism:-none}
}

# Installs those of the named Debian packages that are missing.
need_packages() {
    local package missing=() as_root=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian or Ubuntu; make sure that you have the equivalents of: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}"
    "${as_root[@]}" apt-get -o DPkg::Lock::Timeout=300 update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -y -qq \
        --no-install-recommends "${missing[@]}" >/dev/null
}

need_build_packages() {
    need_packages build-essential pkg-config libclang-dev libopenmpi-dev openmpi-bin libhdf5-openmpi-dev libhypre-dev
}

# Builds the solver, unless $KERNMPI names one already.
need_solver() {
    [[ -z ${KERNMPI:-} ]] || return 0
    need_build_packages
    cargo build --release --locked
    export KERNMPI=${CARGO_TARGET_DIR:-$PWD/target}/release/kernmpi
}

# Puts a Python with the packages of scripts/requirements.txt first on the path.
need_python() {
    local venv=$PWD/target/python
    if ! cmp -s scripts/requirements.txt "$venv/requirements.txt"; then
        need_packages python3 python3-venv
        python3 -m venv "$venv"
        "$venv/bin/pip" install -q --disable-pip-version-check --no-compile -r scripts/requirements.txt
        cp scripts/requirements.txt "$venv/"
    fi
    export PATH=$venv/bin:$PATH
}
