#!/usr/bin/env bash
# Installs a wheel or a URL into a clean environment outside the checkout, without torch, and round-trips an image.
set -euo pipefail
source="$1"
sample="$(cd "$(dirname "$0")/.." && pwd)/samples/astronaut.png"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

python3 -m venv env
env/bin/pip install --quiet "$source"
cp "$sample" original.png
env/bin/iflow compress original.png
env/bin/iflow decompress original.ifl -o restored.png
env/bin/iflow models
env/bin/python - <<'PYTHON'
import importlib.util
from PIL import Image

assert importlib.util.find_spec("torch") is None
assert Image.open("original.png").tobytes() == Image.open("restored.png").tobytes()
PYTHON
echo "installed and round-tripped: $source"
