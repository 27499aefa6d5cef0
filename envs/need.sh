#!/bin/sh
# Install Debian's packages, unless the command that they bring is here: need.sh COMMAND PACKAGE...
command -v "$1" >/dev/null && exit 0
wanted=$1
shift
install="apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $*"
if command -v apt-get >/dev/null; then
    if [ "$(id -u)" = 0 ]; then
        sh -c "$install" >/dev/null && exit 0
    elif sudo -n true 2>/dev/null; then
        sudo -n sh -c "$install" >/dev/null && exit 0
    fi
fi
echo "There is no $wanted. On Debian or Ubuntu: sudo apt-get install $*" >&2
exit 1
