#!/usr/bin/env bash
# Put the source archive and the Linux and Windows wheels in dist/. Each wheel is built from the
# archive, so one that lacks a file fails here. TARGETS=linux leaves out the cross-compiler.
set -euo pipefail
cd "$(dirname "$0")/../.."
export PATH=$PWD/build/tools/bin:$PATH
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

python -m build --quiet --sdist --outdir "$scratch/dist" .
tar --extract --file "$scratch"/dist/*.tar.gz --directory "$scratch"

build_wheel() {
    sh envs/need.sh "$1" "$2"
    FC=$1 python -m build --quiet --wheel --outdir "$3" "$scratch"/offtrend-*/
    if compgen -G "$3/*-any.whl" >/dev/null; then
        echo "$1 did not compile the kernels." >&2
        exit 1
    fi
}

for target in ${TARGETS:-linux windows}; do
    case $target in
    linux)
        build_wheel gfortran gfortran "$scratch/bare"
        # This copies libgfortran into the wheel, and tags it with the oldest glibc that will do.
        auditwheel repair --wheel-dir "$scratch/dist" "$scratch"/bare/*.whl
        auditwheel show "$scratch"/dist/*manylinux*.whl
        ;;
    windows) build_wheel x86_64-w64-mingw32-gfortran gfortran-mingw-w64-x86-64-win32 "$scratch/dist" ;;
    *) echo "TARGETS are linux and windows, not $target." >&2 && exit 2 ;;
    esac
done

# The release workflow cannot be run here, but its settings can be read for each system.
for system in linux windows macos; do
    cibuildwheel --platform "$system" --print-build-identifiers >/dev/null
done
twine check --strict "$scratch"/dist/*
mkdir -p dist
rm -f dist/offtrend-*
mv "$scratch"/dist/* dist/
ls dist
