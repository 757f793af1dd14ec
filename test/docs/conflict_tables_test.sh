#!/usr/bin/env bash
# Checks that the reference shows the rows that table_test.cpp proves, and no others. Usage: SOURCE_FOLDER
set -euo pipefail

proved() {
  sed -nE 's/^ *ROW\("([x. ]+)", (.*)\),( *\/\/.*)?$/\2 \1/p' "$1/test/containers/table_test.cpp" | sort -u
}

shown() {
  sed -nE 's/^\|[A-Z ]+\| `(.*)` ((\| [x.] )+)\|$/\1 \2/p' "$1"/docs/reference/*.md | sed 's/| //g; s/ $//' | sort -u
}

[[ -n $(proved "$1") ]]
diff <(proved "$1") <(shown "$1")
