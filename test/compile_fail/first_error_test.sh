#!/usr/bin/env bash
# usage: first_error_test.sh PATTERN COMMAND... The compiler must fail within 15 lines, and its first error must match.
set -uo pipefail
output=$("${@:2}" 2>&1) && { echo "FAILED: it compiles"; exit 1; }
echo "$output"
grep -m 1 'error: ' <<<"$output" | grep -qE "$1" || { echo "FAILED: the first error lacks '$1'"; exit 1; }
(($(wc -l <<<"$output") <= 15)) || { echo "FAILED: more than 15 lines"; exit 1; }
