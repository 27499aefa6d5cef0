#!/bin/sh
# Install the pinned packages in the virtual environment that is named: install.sh FOLDER
bin=$1/bin
pins=$(dirname "$0")/requirements.txt

# uv takes a fifth of pip's time. It does not read pip's settings, so a mirror is left to pip.
if ! "$bin/pip" config list | grep -Eq '\.(index-url|no-index)='; then
    "$bin/pip" install --quiet --constraint "$pins" uv &&
        "$bin/uv" pip install --quiet --python "$bin/python" --no-deps --requirement "$pins" &&
        exit 0
    echo "uv failed, so pip will install the packages." >&2
fi
exec "$bin/pip" install --quiet --no-deps --no-compile --requirement "$pins"
