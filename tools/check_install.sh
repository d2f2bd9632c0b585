#!/usr/bin/env bash
# Installs a wheel or a URL into a clean environment outside the checkout, without torch, and round-trips images.
# A wheel gets a PATH with no compiler on it.
set -euo pipefail
source="$1"
tools="$(cd "$(dirname "$0")" && pwd)"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

python3 -m venv env
path="$scratch/env/bin"
[[ "$source" == *-cp311-abi3-manylinux*.whl ]] || path="$path:$PATH"
[[ "$source" != *.whl || "$path" != *:* ]] || { echo "not a repaired abi3 wheel: $source"; exit 1; }
PATH="$path" env/bin/pip install --quiet "$source"
PATH="$path" env/bin/python "$tools/check_round_trip.py"
env/bin/python -c "import importlib.util; assert importlib.util.find_spec('torch') is None"
test -s env/share/man/man1/iflow.1
echo "installed and round-tripped: $source"
