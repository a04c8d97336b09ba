# shellcheck shell=bash
# Where conda-forge cannot serve: builds PETSc and Firedrake from PyPI, against Debian's libraries or
# a site's, into the cache. Needs common.sh, and PYTHON.

COMPILED=(petsc mpi4py petsc4py libsupermesh h5py firedrake)

missing_packages() {
    local package
    while read -r package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || echo "$package"
    done <"$1"
}

may_install() { command -v apt-get >/dev/null && { ((EUID == 0)) || sudo -v 2>/dev/null; }; }

install_system_packages() {
    local missing as_root=()
    mapfile -t missing < <(missing_packages "$1")
    ((${#missing[@]})) || return 0
    may_install || die "ask an administrator to run: apt-get install ${missing[*]}"
    ((EUID == 0)) || as_root=(sudo)
    say "installing ${#missing[@]} system packages (about 2 minutes)"
    # An interrupted apt leaves packages unpacked but not configured.
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive dpkg --configure -a
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Debian's packages if they are there or can be installed; otherwise what the site provides.
choose_toolchain() {
    local list=$ENVS/debian-packages.txt
    [[ -z ${TOOLCHAIN:-} ]] || return 0
    if [[ -z ${VARVISC_SITE:-} ]] && { [[ -z $(missing_packages "$list") ]] || may_install; }; then
        TOOLCHAIN=debian
        install_system_packages "$list"
    else
        TOOLCHAIN=site
        find_site_libraries
    fi
}

# Usage: links FUNCTION FLAGS... Modules say where a library is through LIBRARY_PATH.
links() {
    printf 'char %s(); int main() { return %s(); }' "$1" "$1" | mpicc -x c - -o /dev/null "${@:2}" 2>/dev/null
}

# Usage: first_that_links FUNCTION CANDIDATE...
first_that_links() {
    local flags
    for flags in "${@:2}"; do
        # shellcheck disable=SC2086
        [[ -n $flags ]] && links "$1" $flags && { echo "$flags"; return; }
    done
    return 1
}

find_site_libraries() {
    local missing=() tool blas
    for tool in mpicc mpicxx mpifort mpiexec make; do
        command -v "$tool" >/dev/null || missing+=("$tool")
    done
    blas=$(first_that_links dgetrf_ "${BLAS_LIBS:-}" -lopenblas -lflexiblas -lmkl_rt "-llapack -lblas") ||
        missing+=("BLAS and LAPACK (or set BLAS_LIBS to their linker flags)")
    "$PYTHON" -c 'import os, sys, sysconfig, venv; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' ||
        missing+=("Python's headers and venv")
    "$PYTHON" -c 'import ctypes; ctypes.CDLL("libGLU.so.1")' 2>/dev/null || missing+=("libGLU, for Gmsh")
    ((${#missing[@]} == 0)) || die "$(printf '%s\n' "these are missing; load the modules that have them:" "${missing[@]/#/  }")"
    say "using $(command -v mpicc) and $blas; PETSc will fetch and build MUMPS, HDF5 and their needs"
    # PETSc's options are split at spaces, but it takes a list.
    SITE_OPTIONS="--with-blaslapack-lib=[${blas// /,}] --download-hdf5 --download-metis --download-scalapack --download-mumps"
    SITE_OPTIONS+=" ${PETSC_EXTRA_OPTIONS:-}"
}

petsc_options() {
    local inc=/usr/include lib
    if [[ $TOOLCHAIN == site ]]; then
        echo --with-debugging=0 --with-fortran-bindings=0 --with-c2html=0 --with-x=0 \
            --COPTFLAGS=-O2 --CXXOPTFLAGS=-O2 --FOPTFLAGS=-O2 "$SITE_OPTIONS"
        return
    fi
    lib=/usr/lib/$(gcc -print-multiarch)
    libraries() { local list; list=$(printf "$lib/%s.so," "$@"); printf '[%s]' "${list%,}"; }
    echo --with-debugging=0 --with-fortran-bindings=0 --with-c2html=0 --with-x=0 \
        --COPTFLAGS=-O2 --CXXOPTFLAGS=-O2 --FOPTFLAGS=-O2 --with-zlib --with-metis \
        --with-hdf5-include=$inc/hdf5/openmpi \
        "--with-hdf5-lib=$(libraries hdf5/openmpi/libhdf5{_hl,})" \
        --with-scalapack-lib=-lscalapack-openmpi --with-mumps-include=$inc \
        "--with-mumps-lib=$(libraries lib{d,s,z,c}mumps libmumps_common libpord)" \
        --with-ptscotch-include=$inc/scotch \
        "--with-ptscotch-lib=$(libraries libptesmumps libptscotch libscotch libptscotcherr)" \
        --with-suitesparse-include=$inc/suitesparse \
        "--with-suitesparse-lib=$(libraries lib{spqr,umfpack,klu,cholmod,btf,ccolamd,colamd,camd,amd,suitesparseconfig})"
}

# One cache for each combination of what ends up inside the compiled wheels.
locate_cache() {
    local key
    key=$({
        "$PYTHON" -c 'import sys, sysconfig; print(sysconfig.get_config_var("SOABI"))'
        grep -iE '^(petsc|petsc4py|firedrake)==' "$PINS" | sort
        petsc_options
        [[ $TOOLCHAIN == debian ]] || mpicc -show
    } | sha256sum | cut -c1-12)
    CACHE=$VARVISC_CACHE/$key
    WHEELS=$CACHE/wheels
    mkdir -p "$WHEELS"
}

logged() {
    "$@" >>"$CACHE/build.log" 2>&1 || { tail -n 30 "$CACHE/build.log" >&2; die "see $CACHE/build.log"; }
}

# Usage: build_wheel NAME DURATION [pip flags]. A wheel enters the cache only once it is whole.
build_wheel() {
    local name=$1 duration=$2
    shift 2
    if ! compgen -G "$WHEELS/$name-*.whl" >/dev/null; then
        say "building $name (about $duration on 2 cores)"
        rm -rf "$CACHE/partial"
        logged pip wheel -c "$PINS" --no-deps --no-cache-dir -w "$CACHE/partial" "$@" "$name"
        mv "$CACHE"/partial/*.whl "$WHEELS"
    fi
    logged pip install --no-deps "$WHEELS/$name"-*.whl
}

build_wheels() (
    exec 9>"$CACHE/lock"
    flock -n 9 || { say "waiting for another install that is filling $CACHE"; flock 9; }
    [[ -e $CACHE/complete ]] && return
    say "building the toolchain once, in $CACHE (about 20 minutes; safe to interrupt and run again)"
    "$PYTHON" -m venv "$CACHE/builder"
    export PATH=$CACHE/builder/bin:$PATH CC=mpicc CXX=mpicxx HDF5_MPI=ON HDF5_PKGCONFIG_NAME=hdf5-openmpi
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    unset PETSC_DIR PETSC_ARCH
    logged pip install -c "$PINS" --upgrade pip 'setuptools>=77.0.3' wheel cython numpy
    [[ $TOOLCHAIN == debian ]] || logged pip install cmake ninja
    PETSC_CONFIGURE_OPTIONS=$(petsc_options) build_wheel petsc "8 minutes" --no-build-isolation
    PETSC_DIR=$(python -c 'import petsc; print(petsc.get_petsc_dir())')
    export PETSC_DIR
    [[ $TOOLCHAIN == debian ]] || { unset HDF5_PKGCONFIG_NAME && export HDF5_DIR=$PETSC_DIR; }
    build_wheel mpi4py "a minute"
    logged pip install -c "$PINS" pkgconfig pybind11 petsctools rtree firedrake-rtree scikit-build-core
    build_wheel petsc4py "5 minutes" --no-build-isolation
    build_wheel libsupermesh "a minute"
    build_wheel h5py "2 minutes" --no-build-isolation --no-binary h5py
    build_wheel firedrake "2 minutes" --no-build-isolation
    touch "$CACHE/complete"
)

# The wheels remember the builder's PETSc. Point them at their own, so the cache may be deleted.
relocate() {
    local site=$1 built library path
    built=$(sed -n 's|^PETSC_DIR *= *\(.*\)/petsc$|\1|p' "$site/petsc4py/lib/petsc.cfg")
    while IFS= read -r -d '' library; do
        path=$(patchelf --print-rpath "$library" 2>/dev/null) || continue  # not a library
        [[ $path != *"$built"* ]] || patchelf --set-rpath "${path//"$built"/"$site"}" "$library"
    done < <(find "$site"/{petsc,petsc4py,firedrake,pyop2,h5py} -type f -name '*.so*' -print0)
    printf 'PETSC_DIR = %s\nPETSC_ARCH =\n' "$site/petsc" >"$site/petsc4py/lib/petsc.cfg"
}

# Usage: install_firedrake INTERPRETER [what else pip should install]
install_firedrake() {
    local wheels=() name site target=$1
    shift
    choose_toolchain
    locate_cache
    build_wheels
    for name in "${COMPILED[@]}"; do wheels+=("$WHEELS/$name"-*.whl); done
    say "installing Firedrake from the cache, and the Python packages (about a minute)"
    "$target" -m pip install --quiet --no-compile -c "$PINS" "${wheels[@]}" "$@"
    site=$("$target" -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
    command -v patchelf >/dev/null || "$target" -m pip install --quiet patchelf
    PATH=$PATH:$(dirname "$target") relocate "$site"
    # Faster than pip's serial pass. Some packages ship templates that are not valid Python.
    "$target" -m compileall -qq -j0 -x '/tests?/' "$site" >/dev/null 2>&1 || true
}
