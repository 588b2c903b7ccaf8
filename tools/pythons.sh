#!/bin/sh
# Lists the supported Pythons of this machine, oldest first, one "version path" a line and one a version.
# Given Pythons as arguments, it looks at those alone. One that is new enough but unusable is named on stderr.
OLDEST=11 # as requires-python in pyproject.toml

candidates() {
    printf '%s\n' python3 python
    IFS=:
    for folder in $PATH; do
        case $folder in */shims) continue ;; esac # pyenv's stand-ins; its Pythons follow
        printf '%s\n' "$folder"/python3.[1-9][0-9]
    done
    printf '%s\n' "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.*[0-9]/bin/python3
}

# Any Python can run this.
ASK='
import sys
if sys.version_info >= (3, '$OLDEST'):
    try:
        import ensurepip
        print("3.%d %s" % (sys.version_info[1], sys.executable))
    except ImportError:
        sys.stderr.write("Passed over %s: it lacks venv (on Debian, python3-venv).\n" % sys.executable)
'

if [ $# -gt 0 ]; then printf '%s\n' "$@"; else candidates; fi | while read -r python; do
    if command -v "$python" >/dev/null; then "$python" -c "$ASK" </dev/null; fi
done | tr -d '\r' | awk '!seen[$1]++' | sort -t . -k 2n
