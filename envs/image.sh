#!/usr/bin/env bash
# Usage: image.sh [IMAGE]. Builds the image for --software-deployment-method apptainer, by default
# varvisc.sif. A name that does not end in .sif gives a folder, which Apptainer runs as well.
# It needs no root and no base image: even its C library and its shell are conda-forge's.
# It holds the rules' environments and no varvisc, since each job is given the code that was planned.
set -euo pipefail

# shellcheck source=common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"

image=${1:-$ROOT/varvisc.sif}
inside=/opt/varvisc
"$ENVS/tools.sh"
# Beside the cache, whose files can then be linked and not copied.
scratch=$(mktemp -d "$VARVISC_CACHE/image.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
root=$scratch/root

say "filling the image"
conda_forge install "$root$inside" mesh solve analysis system --moved-to "$inside"
# That environment runs only in the image, so its twin adds Firedrake to it.
conda_forge install "$scratch/twin" solve
CONDA_PREFIX=$scratch/twin bash "$ENVS/solve.post-deploy.sh" "$(echo "$root$inside"/lib/python3.[0-9][0-9])/site-packages"

mkdir -p "$root"/{dev,etc,home,proc,root,sys,tmp,usr,var/tmp}
touch "$root"/etc/{group,hosts,localtime,passwd,resolv.conf}
ln -s "${inside#/}/bin" "$root/bin"
ln -s "..$inside/bin" "$root/usr/bin"
ln -s "${inside#/}/x86_64-conda-linux-gnu/sysroot/lib64" "$root/lib64"
[[ -e $root$inside/bin/sh ]] || ln -s bash "$root$inside/bin/sh"

# The usual compression takes minutes longer.
options=(--mksquashfs-args "-Xcompression-level 1")
[[ $image == *.sif ]] || options=(--sandbox)
PATH=$(realpath "$VENV/tools")/bin:$PATH APPTAINER_TMPDIR=$scratch \
    apptainer --quiet build --force "${options[@]}" "$image" "$root"
say "built $image"
