# shellcheck shell=bash
# What the scripts in this folder share.

ENVS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
ROOT=$(dirname "$ENVS")
PINS=$ENVS/pins.txt
VENV=$ROOT/.venv
VARVISC_CACHE=$(realpath -m "${VARVISC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/varvisc}")
export VARVISC_CACHE PIP_ROOT_USER_ACTION=ignore PIP_REQUIRE_VIRTUALENV=0 PIP_USER=0
export PIP_DISABLE_PIP_VERSION_CHECK=1

say() { printf '[varvisc] %s\n' "$*"; }
die() { say "error: $*" >&2; exit 1; }

# conda-forge's compilers and scripts split a path at its spaces.
is_plain() { [[ $1 =~ ^[A-Za-z0-9_./+@-]+$ ]]; }

# Usage: place_for NAME. Where an environment of conda-forge's packages lies.
place_for() {
    if is_plain "$VENV"; then
        echo "$VENV/$1"
    else
        echo "$VARVISC_CACHE/$1-$(sha256sum <<<"$VENV" | cut -c1-12)"
    fi
}

# Runs conda_forge.py. Its one library goes into the cache, and not into the user's Python.
conda_forge() {
    local python=${PYTHON:-python3} library pip
    library=$VARVISC_CACHE/$(grep '^py-rattler==' "$PINS")
    if [[ ! -d $library ]]; then
        mkdir -p "$VARVISC_CACHE" && local scratch && scratch=$(mktemp -d "$library.XXXXXX") || return
        pip=("$python" -m pip)
        if ! "${pip[@]}" --version &>/dev/null; then
            "$python" -m venv "$scratch/venv" &>/dev/null || die "$python needs pip or venv"
            pip=("$scratch/venv/bin/python" -m pip)
        fi
        "${pip[@]}" install --quiet --only-binary :all: --target "$scratch/site" "${library##*/}" &&
            mv -T "$scratch/site" "$library"
        rm -rf "$scratch"
        [[ -d $library ]] || return
    fi
    PYTHONPATH=$library "$python" "$ENVS/conda_forge.py" "$@"
}
