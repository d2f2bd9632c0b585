#!/usr/bin/env bash
# Runs another system's ifl2pam on every golden file: check_other_build.sh EMULATOR... PROGRAM
# It must write the pictures and the messages that build/ifl2pam does, which tests/library holds to Python.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
find tests/golden -name '*.ifl' | sort > "$scratch/files"

# Some files must be refused, so failing is no fault here. Windows limits the length of a command.
convert_all() {
    local name="$1"
    shift
    xargs -n 200 "$@" < "$scratch/files" > "$scratch/$name.pam" 2> "$scratch/$name.log" || true
    tr -d '\r' < "$scratch/$name.log" | grep -a '^ifl2pam: ' > "$scratch/$name.refusals" || true
}

convert_all native build/ifl2pam
convert_all other "$@"
if ! { test -s "$scratch/native.pam" && cmp "$scratch"/{native,other}.pam && diff "$scratch"/{native,other}.refusals; }; then
    grep -av '^ifl2pam: ' "$scratch/other.log" >&2
    exit 1
fi
echo "$*: the same for $(wc -l < "$scratch/files") files, of which $(wc -l < "$scratch/other.refusals") are refused"
