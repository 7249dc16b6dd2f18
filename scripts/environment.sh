# Sourced by the scripts beside it. `prepare [EXTRA]...` makes $root/.venv current.
prepare() {
    for python in "$root/.venv/bin/python" python3 python3.11 python3.12 python3.13 python3.14; do
        if "$python" -I -S -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            "$python" -I -S "$root/scripts/environment.py" "$@"
            return
        fi
    done
    echo "makespan needs Python 3.11 or newer on the PATH." >&2
    return 1
}
