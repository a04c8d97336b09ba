#!/usr/bin/env bash
# Adds what conda-forge lacks to the environment of solve.yaml, at CONDA_PREFIX. Snakemake runs a
# copy of this file, so it stands alone; `make pins` copies the versions here from pins.txt.
# Usage: solve.post-deploy.sh [SITE], where SITE gets the packages in place of the environment.
set -euo pipefail

READY=(
    checkpoint_schedules==1.0.4
    fenics-ufl==2026.2.0
    firedrake-fiat==2026.10.0
    firedrake-rtree==2026.3.0
    islpy==2026.1
    loopy==2025.2
    petsctools==2026.1
    pyadjoint-ad==2026.10.0
    recursivenodes==0.2.0
)
COMPILED=(libsupermesh==2026.3 firedrake==2026.10.0)

# Neither the user's own PETSc nor the flags of their compiler may enter the build.
unset PYTHONPATH PETSC_ARCH CFLAGS CXXFLAGS FFLAGS CPPFLAGS LDFLAGS CPATH LIBRARY_PATH LD_LIBRARY_PATH
export PATH=$CONDA_PREFIX/bin:$PATH PETSC_DIR=$CONDA_PREFIX PYTHONNOUSERSITE=1
export PIP_ROOT_USER_ACTION=ignore PIP_REQUIRE_VIRTUALENV=0 PIP_USER=0
own=$(python -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
site=${1:-$own}

# The wheels serve any environment with the same builds of what they link to.
key=$({
    echo "${COMPILED[@]}" "${READY[@]}"
    ls "$CONDA_PREFIX/conda-meta" | grep -E '^(python|numpy|petsc|petsc4py|hdf5|mpi|libspatialindex)-[0-9]'
} | sha256sum | cut -c1-12)
cache=${VARVISC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/varvisc}/$key
mkdir -p "$cache"
exec 9>"$cache/lock"
flock 9 2>/dev/null || true # some cluster file systems have no locks

add() { python -m pip install --quiet --no-deps "$@"; }

add "${READY[@]}"
wheels=()
for package in "${COMPILED[@]}"; do
    name=${package%==*}
    if ! compgen -G "$cache/$name-*.whl" >/dev/null; then
        echo "[varvisc] compiling $name, once"
        rm -rf "$cache/partial"
        # The C files that Firedrake ships are for an older NumPy.
        CC=mpicc CXX=mpicxx FC=mpifort CYTHON_FORCE_REGEN=1 python -m pip wheel --no-deps \
            --no-build-isolation --no-cache-dir -w "$cache/partial" "$package" >"$cache/build.log" 2>&1 ||
            { tail -n 30 "$cache/build.log" >&2 && exit 1; }
        mv "$cache"/partial/*.whl "$cache"
    fi
    wheels+=("$cache/$name"-*.whl)
    add "${wheels[-1]}"
done
[[ $site == "$own" ]] || add --target "$site" "${READY[@]}" "${wheels[@]}"

# The wheels remember where they were built. Let them find their libraries wherever they are.
rtree=$(python -c 'import firedrake_rtree; print(firedrake_rtree.get_library().parent)')
while IFS= read -r -d '' library; do
    up=\$ORIGIN/$(realpath --relative-to "$(dirname "$library")" "$site")
    patchelf --force-rpath --set-rpath "$up/../..:$up/libsupermesh/lib:$up/${rtree#"$own"/}" "$library"
done < <(find "$site"/{firedrake,pyop2,libsupermesh} -type f -name '*.so' -print0)

# Checkpoints up to format 4 do not hold their mesh, and only the Gmsh that made it makes it again.
former=$site/../../../share/varvisc/former-gmsh
if [[ ! -e $former/gmsh.py ]]; then
    rm -rf "$former"
    add --ignore-installed --no-warn-script-location --prefix "$former/all" gmsh===4.15.2
    mv "$former"/all/lib/libgmsh.so.4.15 "$former"
    patchelf --force-rpath --set-rpath '$ORIGIN/../../../lib' "$former"/libgmsh.so.4.15
    mv "$former"/all/lib/*/site-packages/gmsh.py "$former"
    rm -r "$former/all"
fi

# Or else each job would do it, and in an image again and again. Some templates are not valid Python.
python -m compileall -qq -j0 -x '/tests?/' "$site" >/dev/null 2>&1 || true
