#!/usr/bin/env bash
# Makes .venv/ with Firedrake and varvisc. Safe to interrupt and to run again.
#   FIREDRAKE_PYTHON=...  an interpreter that already has Firedrake
#   VARVISC_SITE=1        compile with the compilers, MPI and BLAS on the PATH
#   PYTHON=...            the interpreter to start from (default: python3)
#   VARVISC_CACHE=...     where downloads and wheels are kept (default: ~/.cache/varvisc)
set -euo pipefail

# shellcheck source=common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"
# shellcheck source=toolchain.sh
. "$ENVS/toolchain.sh"

WANTED=$(sed -n 's/^firedrake==\([0-9]*\.[0-9]*\).*/\1/p' "$PINS")
CONDA=$(place_for conda-forge)

recorded() { cat "$VENV/.$1" 2>/dev/null || true; }

firedrake_of() {
    OMP_NUM_THREADS=1 "$1" -c 'import firedrake, importlib.metadata as m; print(m.version("firedrake"))'
}

has_compiled_firedrake() {
    local own=("$VENV"/lib/*/site-packages/firedrake-"$WANTED".*.dist-info)
    [[ -e ${own[0]} && $(recorded origin) == "$ROOT "* ]]
}

# A .venv/ keeps its source of Firedrake until the user names another.
choose_route() {
    ROUTE=conda-forge
    ! has_compiled_firedrake || ROUTE=compiled
    [[ -z $(recorded firedrake-python) ]] || ROUTE=borrowed
    [[ -z ${VARVISC_SITE:-} ]] || ROUTE=compiled
    [[ -z ${FIREDRAKE_PYTHON:-} ]] || ROUTE=borrowed
    [[ $ROUTE != borrowed ]] || FIREDRAKE_PYTHON=${FIREDRAKE_PYTHON:-$(recorded firedrake-python)}
}

stamp() {
    cat - "$ENVS"/*.{txt,sh,py} "$ROOT/pyproject.toml" <<<"$ROOT $ROUTE ${FIREDRAKE_PYTHON:-}" | sha256sum
}

# An update keeps the venv, with its kernel cache and whatever the user has added to it.
make_venv() {
    local python=$1 origin
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || die "needs Python 3.11 or later"
    origin="$ROOT $("$python" -c 'import sys; print(sys.base_prefix, sys.version_info[:2])') ${FIREDRAKE_PYTHON:-}"
    [[ $(recorded origin) != "$origin" || ! -x $VENV/bin/python ]] || return 0
    [[ ! -d $VENV ]] || find "$VENV/" -mindepth 1 -maxdepth 1 ! -name conda-forge ! -name tools -exec rm -rf {} +
    "$python" -m venv "$VENV"
    echo "$origin" >"$VENV/.origin"
}

# Usage: borrow_from INTERPRETER [pip flags]. Its packages are seen, and left as they are.
borrow_from() {
    local site
    make_venv "$1"
    site=$("$VENV/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    "$1" -c 'import site; [print(f"import site; site.addsitedir({p!r})") for p in site.getsitepackages()]' \
        >"$site/existing-firedrake.pth"
    say "installing varvisc and Snakemake"
    "$VENV/bin/python" -m pip install --quiet "${@:2}" --editable "${ROOT}[dev]"
}

# Usage: offer_mpi_of FOLDER. Not as links: MPICH would look for its helpers beside them.
offer_mpi_of() {
    local name
    for name in mpiexec mpirun; do
        [[ -x $1/$name ]] || continue
        rm -f "$VENV/bin/$name"
        printf '#!/usr/bin/env bash\nexec %q "$@"\n' "$(realpath -s "$1")/$name" >"$VENV/bin/$name"
        chmod +x "$VENV/bin/$name"
    done
}

fetch_from_conda_forge() {
    is_plain "$CONDA" || { say "set VARVISC_CACHE to a folder whose path has no space" >&2 && return 1; }
    say "fetching PETSc, MPI, Gmsh and the compilers from conda-forge"
    conda_forge install "$CONDA" mesh solve analysis
}

install_from_conda_forge() {
    CONDA_PREFIX=$CONDA bash "$ENVS/solve.post-deploy.sh"
    borrow_from "$CONDA/bin/python" -c "$PINS"
    # Only this joins the PATH: the user keeps their own compilers and tools.
    offer_mpi_of "$CONDA/bin"
}

install_borrowed() {
    local found
    found=$(firedrake_of "$FIREDRAKE_PYTHON") || die "$FIREDRAKE_PYTHON cannot import Firedrake"
    [[ $found == "$WANTED".* ]] || die "$FIREDRAKE_PYTHON has Firedrake $found, but varvisc needs $WANTED"
    say "using the Firedrake of $FIREDRAKE_PYTHON, whose environment is left as it is"
    borrow_from "$FIREDRAKE_PYTHON"
    echo "$FIREDRAKE_PYTHON" >"$VENV/.firedrake-python"
    # An MPI that lies beside that Python is the one that its Firedrake was built with.
    offer_mpi_of "$(dirname "$(command -v "$FIREDRAKE_PYTHON")")"
}

install_compiled() {
    if has_compiled_firedrake && firedrake_of "$VENV/bin/python" &>/dev/null; then
        say "keeping the Firedrake that was compiled for .venv/"
        "$VENV/bin/python" -m pip install --quiet -c "$PINS" --editable "${ROOT}[dev]"
        return
    fi
    # From inside an active venv, python3 would be the very one that is about to be replaced.
    PYTHON=$("${PYTHON:-python3}" -c 'import sys; print(sys._base_executable)')
    choose_toolchain
    make_venv "$PYTHON"
    install_firedrake "$VENV/bin/python" --editable "${ROOT}[dev]"
}

choose_route
[[ $(recorded installed) != "$(stamp)" || ! -x $VENV/bin/python ]] || exit 0
rm -f "$VENV/.installed"

if [[ $ROUTE == conda-forge ]] && ! fetch_from_conda_forge; then
    [[ ! -x $CONDA/bin/python || -z $(recorded origin) ]] || die "conda-forge cannot update .venv/ now"
    say "conda-forge cannot serve, for the reason above; compiling PETSc and Firedrake instead"
    ROUTE=compiled
fi
case $ROUTE in
conda-forge) install_from_conda_forge ;;
borrowed) install_borrowed ;;
compiled) install_compiled ;;
esac

OMP_NUM_THREADS=1 "$VENV/bin/python" -c 'import firedrake, gmsh, varvisc'
stamp >"$VENV/.installed"
say "ready; activate with: . .venv/bin/activate"
