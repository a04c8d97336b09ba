#!/usr/bin/env bash
# Makes .venv/ with Firedrake and varvisc. Safe to interrupt and to run again.
#   PYTHON=...            the interpreter to build for (default: python3; 3.11 or later)
#   FIREDRAKE_PYTHON=...  an interpreter that already has Firedrake: nothing is compiled
#   VARVISC_CACHE=...     where wheels are kept (default: ~/.cache/varvisc)
set -euo pipefail

ENVS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
ROOT=$(dirname "$ENVS")
VENV=$ROOT/.venv
PYTHON=${FIREDRAKE_PYTHON:-${PYTHON:-python3}}
# shellcheck source=toolchain.sh
. "$ENVS/toolchain.sh"

stamp=$({ echo "$ROOT"; cat "$ENVS"/{pins.txt,toolchain.sh,install.sh} "$ROOT/pyproject.toml"; } | sha256sum)
[[ $(cat "$VENV/.installed" 2>/dev/null) == "$stamp" ]] && exit

# A venv that borrows a Firedrake goes on borrowing it when the pins change.
if [[ -z ${FIREDRAKE_PYTHON:-} && -e $VENV/.firedrake-python ]]; then
    FIREDRAKE_PYTHON=$(<"$VENV/.firedrake-python")
    PYTHON=$FIREDRAKE_PYTHON
fi
[[ -n ${FIREDRAKE_PYTHON:-} ]] || install_system_packages "$ENVS/debian-packages.txt"
"$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || die "needs Python 3.11 or later"
"$PYTHON" -m venv --clear "$VENV"

if [[ -n ${FIREDRAKE_PYTHON:-} ]]; then
    "$PYTHON" -c 'import firedrake' || die "$PYTHON cannot import Firedrake"
    say "using the Firedrake of $PYTHON, whose environment is left as it is"
    echo "$PYTHON" >"$VENV/.firedrake-python"
    site=$("$VENV/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    "$PYTHON" -c 'import site; [print(f"import site; site.addsitedir({p!r})") for p in site.getsitepackages()]' \
        >"$site/existing-firedrake.pth"
    "$VENV/bin/python" -m pip install --quiet --editable "${ROOT}[dev]"
else
    install_firedrake "$VENV/bin/python" --editable "${ROOT}[dev]"
fi

"$VENV/bin/python" -c 'import firedrake, gmsh, varvisc'
echo "$stamp" >"$VENV/.installed"
say "ready; activate with: . .venv/bin/activate"
