#!/usr/bin/env bash
# usage: layers_test.sh SOURCE_FOLDER. Checks what each part of the library may know of the others.
set -uo pipefail
cd "$1" || exit 2
status=0

# forbid RULE PATTERN GREP_ARG...
forbid() {
  grep -rnE "$2" "${@:3}"
  if (($? != 1)); then
    echo "FAILED: $1"
    status=1
  fi
}

folders_of() { find "$1/include/estm/detail" -mindepth 1 -type d -printf '%f\n' | paste -sd '|'; }

forbid "containers ask the engine through engine.hpp alone" "estm/detail/($(folders_of estm))/" containers iterators
forbid "containers do not look inside an attempt" '\battempt(\.|_->)[a-z_]+[^a-z_ ]' containers iterators
forbid "the engine knows no container" "estm/detail/($(folders_of containers)|$(folders_of iterators))/" estm traits
forbid "only the protocols name each other" '\b(pessimistic|norec|bto|mvto|sgt|tl2)\b' -i estm \
  --exclude-dir=protocols --exclude=protocol.hpp
exit "$status"
