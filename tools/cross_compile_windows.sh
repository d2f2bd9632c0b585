#!/usr/bin/env bash
# Checks the C's syntax in MSVC's dialect, with clang. `make windows` also builds it with mingw-w64.
set -euo pipefail
cd "$(dirname "$0")/.."
mapfile -t sources < <(find csrc -name '*.c')

# In this dialect clang only declares the intrinsics of the instruction sets that are switched on.
clang --target=x86_64-pc-windows-msvc -march=sapphirerapids -ffreestanding -Itests/c/msvc \
    -std=c11 -Wall -Wextra -Werror -Icsrc -fsyntax-only "${sources[@]}"
echo "checked ${#sources[@]} files in MSVC's dialect"
