#!/bin/sh
# Install gfortran if that needs no password. Otherwise say how, and succeed all the same.
command -v "${FC:-gfortran}" >/dev/null && exit 0

install="apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq gfortran"
if [ -z "${FC:-}" ] && command -v apt-get >/dev/null; then
    if [ "$(id -u)" = 0 ]; then
        sh -c "$install" >/dev/null && exit 0
    elif sudo -n true 2>/dev/null; then
        sudo -n sh -c "$install" >/dev/null && exit 0
    fi
fi

cat >&2 <<EOF
There is no Fortran compiler, so the NumPy kernels will run: the same results, more slowly.
To get one:  sudo apt-get install gfortran   (Fedora: sudo dnf install gcc-gfortran; macOS: brew install gcc)
EOF
