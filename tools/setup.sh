#!/bin/sh
# Install what is missing: `setup.sh demo` for the demo on an AVR, `setup.sh all` to use and
# test everything, and `setup.sh wide` for that and the system packages of `make test-wide`.
set -eu
cd "$(dirname "$0")/.."
scope=${1:-all}
case $scope in
demo) apt_groups=demo ;;
wide) apt_groups='demo|all|wide' scope=all ;;
*) apt_groups='demo|all' ;;
esac

fail() {
    echo "error: $*" >&2
    exit 2
}

apt_install() {
    echo "These system packages are missing: $*"
    as_root=
    if [ "$(id -u)" != 0 ]; then
        command -v sudo >/dev/null || fail "as root, run: apt-get update && apt-get install $*"
        echo "Installing them with apt-get needs root, so sudo may ask for your password."
        echo "Nothing else does: the rest goes into .venv in this folder."
        as_root=sudo
    fi
    $as_root apt-get update -qq || echo "Some package lists did not update; trying with the rest."
    $as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get -o DPkg::Lock::Timeout=120 install -y -qq --no-install-recommends "$@"
}

# A virtual package, or one that a release has renamed, counts when something installed provides it.
not_installed() {
    have=$(dpkg-query -W -f '${db:Status-Abbrev} ${Package} ${Provides}\n' | grep '^.i' | tr ' ,' '\n\n')
    for package; do
        echo "$have" | grep -qxF "$package" || printf '%s ' "$package"
    done
}

find_python() {
    for name in ${PYTHON:-.venv/bin/python python3 python3.14 python3.13 python3.12 python3.11}; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
}

wanted=$(awk -v groups="^($apt_groups)$" '{ sub(/#.*/, "") } $1 ~ groups { $1 = ""; printf "%s", $0 }' tools/apt.txt)
python=$(find_python)
if command -v apt-get >/dev/null; then
    if [ -z "$python" ]; then
        wanted="$wanted python3 python3-venv"
        # Ubuntu 22.04's python3 is 3.10.
        ! grep -qs jammy /etc/os-release || wanted="$wanted python3.11 python3.11-venv"
    elif ! "$python" -c 'import ensurepip' 2>/dev/null; then
        wanted="$wanted $("$python" -c 'import sys; print("python3.%d-venv" % sys.version_info[1])')"
    fi
    missing=$(not_installed $wanted)
    [ -z "$missing" ] || apt_install $missing
    python=$(find_python)
else
    echo "This is not Debian or Ubuntu. Install your system's equivalents of:$wanted"
fi
[ -n "$python" ] || fail "myoedge needs Python 3.11 or later; name one with: make setup PYTHON=PATH"

# The stamp holds what the environment was made from, and where: a moved one no longer works.
recipe="$(pwd -P) $(cat pyproject.toml tools/constraints.txt | cksum)"
made_from() { [ "$(cat ".venv/made-for-$1" 2>/dev/null)" = "$recipe" ]; }
if ! .venv/bin/python -c 'import myoedge' 2>/dev/null || ! { made_from all || made_from "$scope"; }; then
    echo "Installing the Python packages into .venv"
    .venv/bin/pip --version >/dev/null 2>&1 || {
        base=$("$python" -c 'import sys; print(sys._base_executable)')
        "$base" -m venv --clear .venv
    }
    install=".venv/bin/python -m pip install -q --disable-pip-version-check -c tools/constraints.txt"
    # docopt comes as source, and the setuptools of a new Python 3.11 environment cannot build a wheel.
    $install hatchling editables setuptools
    $install --no-compile --no-build-isolation -e "$([ "$scope" = all ] && echo '.[dev]' || echo .)"
    # pip compiles on one core, and never an editable package. Some packages hold files that cannot
    # be compiled, as pip allows too.
    .venv/bin/python -W ignore -m compileall -qq -j 0 -x '/tests/' host .venv/lib || true
    echo "$recipe" >".venv/made-for-$scope"
fi

# The MicroPython stubs replace the standard library's, so each port's stay in a folder of their own.
[ "$scope" != all ] || for port in rp2 esp32; do
    [ -d ".venv/micropython-stubs/$port" ] ||
        .venv/bin/python -m pip install -q --disable-pip-version-check -c tools/constraints.txt \
            --target ".venv/micropython-stubs/$port" "micropython-$port-stubs"
done

if [ "${MYOEDGE_PLATFORM:-}" = official ] || ! command -v avr-g++ >/dev/null; then
    rm -rf .venv/platformio
else
    .venv/bin/python -m myoedge.boards.standin .venv/platformio
fi
