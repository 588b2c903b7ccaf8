#!/bin/sh
# venv.sh FOLDER [PYTHON]: leaves a virtual environment of a supported Python in FOLDER, or says what to install.
# One that is there is kept if it works and is of the Python asked for.
set -eu
folder=$1
wanted=${2:-}
pythons() { sh "$(dirname "$0")/pythons.sh" "$@"; }

if [ -n "$wanted" ]; then
    chosen=$(pythons "$wanted")
    if [ -z "$chosen" ]; then
        echo "$wanted: is not a usable Python 3.11 or later. Leave PYTHON out, and make looks for one." >&2
        exit 1
    fi
fi

present=$(pythons "$folder/bin/python" "$folder/Scripts/python.exe" 2>/dev/null)
if [ -n "$present" ]; then
    if [ -z "$wanted" ] || [ "${present%% *}" = "${chosen%% *}" ]; then
        # A first try that was interrupted may have left it without pip.
        [ -e "$folder/bin/pip3" ] || [ -e "$folder/Scripts/pip3.exe" ] || "${present#* }" -m ensurepip >/dev/null
        exit 0
    fi
fi

if [ -z "$wanted" ]; then
    chosen=$(pythons python3 2>/dev/null)
    [ -n "$chosen" ] || chosen=$(pythons | tail -n 1)
    if [ -z "$chosen" ]; then
        echo "qvideo needs Python 3.11 or later, and this machine has none. Install Python 3.13 from" \
            "python.org (or: brew install python@3.13), open a new terminal, and run this again." >&2
        exit 1
    fi
fi

if [ ! -f "$folder/pyvenv.cfg" ] && [ -n "$(ls -A "$folder" 2>/dev/null)" ]; then
    echo "$folder: is not a virtual environment. Move it away, and run this again." >&2
    exit 1
fi
echo "Setting up $folder with Python ${chosen%% *}"
rm -rf "$folder"
"${chosen#* }" -m venv "$folder" || {
    rm -rf "$folder"
    exit 1
}
