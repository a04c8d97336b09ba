#!/usr/bin/env bash
# Makes .venv/ with Firedrake and varvisc. Safe to interrupt and to run again.
#   PYTHON=...            the interpreter to build for (default: python3; 3.11 or later)
#   FIREDRAKE_PYTHON=...  an interpreter that already has Firedrake: nothing is compiled
#   VARVISC_SITE=1        use the compilers, MPI and BLAS on the PATH, even where apt could serve
#   VARVISC_CACHE=...     where wheels are kept (default: ~/.cache/varvisc)
set -euo pipefail

ENVS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
ROOT=$(dirname "$ENVS")
VENV=$ROOT/.venv
# shellcheck source=toolchain.sh
. "$ENVS/toolchain.sh"

stamp=$({ echo "$ROOT"; cat "$ENVS"/{pins.txt,toolchain.sh,install.sh} "$ROOT/pyproject.toml"; } | sha256sum)
borrowed=$(cat "$VENV/.firedrake-python" 2>/dev/null || true)
[[ $(cat "$VENV/.installed" 2>/dev/null) == "$stamp" && ${FIREDRAKE_PYTHON:-$borrowed} == "$borrowed" ]] && exit

# A venv that borrows a Firedrake goes on borrowing it when the pins change.
FIREDRAKE_PYTHON=${FIREDRAKE_PYTHON:-$borrowed}
PYTHON=${FIREDRAKE_PYTHON:-${PYTHON:-python3}}
[[ -n ${FIREDRAKE_PYTHON:-} ]] || choose_toolchain
# From inside an active venv, python3 would be the very one that is about to be replaced.
[[ -n $FIREDRAKE_PYTHON ]] || PYTHON=$("$PYTHON" -c 'import sys; print(sys._base_executable)')
"$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || die "needs Python 3.11 or later"

# An update keeps the venv, with its kernel cache and whatever the user has added to it.
origin="$ROOT $("$PYTHON" -c 'import sys; print(sys.base_prefix, sys.version_info[:2])') ${FIREDRAKE_PYTHON:-}"
if [[ $(cat "$VENV/.origin" 2>/dev/null) != "$origin" || ! -e $VENV/.installed ]]; then
    "$PYTHON" -m venv --clear "$VENV"
    echo "$origin" >"$VENV/.origin"
fi
rm -f "$VENV/.installed"

if [[ -n ${FIREDRAKE_PYTHON:-} ]]; then
    OMP_NUM_THREADS=1 "$PYTHON" -c 'import firedrake' || die "$PYTHON cannot import Firedrake"
    wanted=$(sed -n 's/^firedrake==\([0-9]*\.[0-9]*\).*/\1/p' "$ENVS/pins.txt")
    found=$("$PYTHON" -c 'from importlib.metadata import version; print(version("firedrake"))')
    [[ $found == "$wanted".* ]] || die "$PYTHON has Firedrake $found, but varvisc needs $wanted"
    say "using the Firedrake of $PYTHON, whose environment is left as it is"
    echo "$PYTHON" >"$VENV/.firedrake-python"
    site=$("$VENV/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    "$PYTHON" -c 'import site; [print(f"import site; site.addsitedir({p!r})") for p in site.getsitepackages()]' \
        >"$site/existing-firedrake.pth"
    "$VENV/bin/python" -m pip install --quiet --editable "${ROOT}[dev]"
else
    install_firedrake "$VENV/bin/python" --editable "${ROOT}[dev]"
fi

OMP_NUM_THREADS=1 "$VENV/bin/python" -c 'import firedrake, gmsh, varvisc'
echo "$stamp" >"$VENV/.installed"
say "ready; activate with: . .venv/bin/activate"
