#!/usr/bin/env bash
# Compiles the C for Windows, and runs none of it: with mingw-w64, and with clang in MSVC's dialect.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
flags=(-std=c11 -Wall -Wextra -Werror -Icsrc)
mapfile -t sources < <(find csrc -name '*.c')

x86_64-w64-mingw32-gcc "${flags[@]}" -O1 -shared "${sources[@]}" -o "$scratch/iflow.dll"
# In this dialect clang only declares the intrinsics of the instruction sets that are switched on.
clang --target=x86_64-pc-windows-msvc -march=sapphirerapids -ffreestanding -Itests/c/msvc "${flags[@]}" \
    -fsyntax-only "${sources[@]}"
echo "compiled ${#sources[@]} files for Windows"
