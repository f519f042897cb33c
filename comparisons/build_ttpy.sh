#!/bin/sh
# Build ttpy in an environment of its own, because it needs an older Python and NumPy than tt-agp.
#
#     comparisons/build_ttpy.sh FOLDER [PYTHON]
#
# PYTHON is a Python 3.9, `python3.9` by default. The system has to provide gfortran, OpenBLAS
# and LAPACK: on Debian or Ubuntu, `apt install gfortran libopenblas-dev liblapack-dev`.
set -eu

fail() {
    echo "$1" >&2
    exit 2
}

[ $# -ge 1 ] || fail "usage: $0 FOLDER [PYTHON]"
folder=$1
python=${2:-python3.9}

"$python" -c 'import sys; sys.exit(sys.version_info[:2] != (3, 9))' 2>/dev/null ||
    fail "$python is not Python 3.9. Give the path of one after the folder."
command -v gfortran >/dev/null || fail "ttpy needs gfortran. Install it, with OpenBLAS and LAPACK."

# Packages of the calling environment must not leak into this one.
unset PYTHONPATH
"$python" -m venv "$folder"
side="$(cd "$folder" && pwd)/bin/python"
"$side" -m pip install "numpy<1.24" "scipy<1.11" "cython<3" "setuptools<60" wheel six
# gfortran 10 and later refuse ttpy's loosely typed calls unless they are told to allow them.
FFLAGS="-fallow-argument-mismatch -fPIC -O2 -std=legacy" \
    "$side" -m pip install --no-build-isolation ttpy==1.2.1
"$side" -c 'import tt, tt.amen'

echo "ttpy is built. To let tt-agp find it:"
echo "    export TT_AGP_TTPY=$side"
