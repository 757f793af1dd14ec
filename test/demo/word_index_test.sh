#!/usr/bin/env bash
# Runs the demo as a user does. usage: word_index_test.sh SOURCE_FOLDER COMMAND...
set -uo pipefail
export LC_ALL=C
sources=("$1"/{traits,estm,iterators,containers})
demo=("${@:2}")
scratch=$(mktemp -d)
trap 'chmod -R u+rwx "$scratch"; rm -rf "$scratch"' EXIT
cd "$scratch" || exit 1
failures=0

failed() {
  echo "FAILED: $*"
  failures=$((failures + 1))
}

# expect SENTENCE STATUS STDOUT STDERR_PATTERN ARG...; STDOUT is exact, with printf's escapes.
expect() {
  "${demo[@]}" "${@:5}" >stdout 2>stderr
  local status=$?
  printf %b "$3" >expected
  if ((status == $2)) && cmp -s expected stdout && [[ $(<stderr) =~ $4 && $(<stderr) != *$'\r'* ]]; then return; fi
  failed "$1 (exit status $status)"
  diff expected stdout | head -n 20 | cut -c 1-200
  cat stderr
}

printf 'The cat; the CAT_2\n\nb a\xc3\x89 z \xc3\xa9 the-a' >plain
counts='3\tthe\n1\ta\n1\ta\xc3\x89\n1\tb\n1\tcat\n1\tcat_2\n1\tz\n1\t\xc3\xa9\n'
expect "words come by falling count, then by bytes" 0 "$counts" '^1 file, 10 words \(8 distinct\) in [0-9.]+ s$' plain
expect "--top limits the lines" 0 '3\tthe\n1\ta\n' '' --top=2 plain
expect "--find lower-cases its word and lists each occurrence" 0 'plain:1\nplain:1\nplain:3\n' '' plain --find THE
expect "--find prints nothing for an absent word" 0 '' '1 file' --find dog plain
expect "a pipe can be read" 0 "$counts" '' <(cat plain)

{ printf '\xef\xbb\xbf' && sed '$!s/$/\r/' plain; } >windows
: >empty
expect "a byte-order mark, CRLF and an empty file change no count" 0 "$counts" '^2 files' windows empty
expect "CRLF changes no line number" 0 'windows:3\n' '' --find z windows

{ printf '\xff\xfe' && iconv -f UTF-8 -t UTF-16LE plain; } >little
{ printf '\xfe\xff' && iconv -f UTF-8 -t UTF-16BE plain; } >big
for name in little big; do expect "UTF-16 with a mark is read" 0 "$counts" '^1 file' $name; done
{ printf '\xff\xfe' && { yes a | head -n 20000; printf '\xf0\x9f\x98\x80\xe4\xb8\xad'; } | iconv -f UTF-8 -t UTF-16LE; } >pairs
expect "long UTF-16 is read to its end, pairs too" 0 '20000\ta\n1\t\xf0\x9f\x98\x80\xe4\xb8\xad\n' '^1 file' pairs
printf '\xff\xfea\0\n\0\0\xd8 \0b' >broken
expect "faulty UTF-16 gets a warning" 0 '2\t\xef\xbf\xbd\n1\ta\n' "warning: 'broken': line 2 is not valid UTF-16" broken

printf 'a\xc2\xa0a\xe2\x80\xafa \xc3\xa0' >spaces
expect "a no-break space is a space" 0 '3\ta\n1\t\xc3\xa0\n' '^1 file' spaces
for bytes in '\xe9' '\x80' '\xc0\xaf' '\xe2\x82' '\xed\xa0\x80' '\xf4\x90\x80\x80' '\xf8\x90\x80\x80'; do
  printf "a\n$bytes" >faulty
  expect "$bytes gets a warning, and is indexed" 0 "1\ta\n1\t$bytes\n" "warning: 'faulty': line 2 is not valid UTF-8" faulty
done

printf 'h\0i\0' >unmarked
printf '\xff\xfe\0\0h\0\0\0' >wide
{ seq 20000 && printf '\0'; } >late
for reason in unmarked:UTF-16 wide:UTF-32 late:binary; do
  expect "${reason#*:} is skipped, with the reason" 0 "$counts" "skipped '${reason%:*}': .*${reason#*:}" \
    "${reason%:*}" plain
done

mkdir -p 'tree/sub folder'
printf '\nx\n\n\n\n\n\n\n\nx\n' >tree/a
echo x >'tree/sub folder/b'
ln -s .. 'tree/sub folder/up'
ln -s circle tree/circle
ln -s a tree/alias
mkfifo tree/pipe
found='tree/a:2\ntree/a:10\ntree/sub folder/b:1\n'
expect "a folder is read recursively, past loops and pipes" 0 "$found" "circle.*pipe.*up.*2 files" --find x tree
expect "a file named twice counts once" 0 '3\tx\n' '2 files' tree tree/a ./tree/a tree
echo x >./--odd
expect "-- ends the flags" 0 '1\tx\n' '' -- --odd

# Permissions do not stop root, but no one can read the first page of a process's memory.
expect "a read error is reported, and the rest is indexed" 1 "$counts" "skipped '/proc/self/mem'" plain /proc/self/mem
if ((EUID != 0)); then
  mkdir -m 0 closed
  install -m 0 plain secret
  expect "what may not be read is reported" 1 "$counts" "closed': Permission.*secret': Permission" closed plain secret
fi

long=$(head -c 300000 /dev/zero | tr '\0' w)
{ echo -n "$long " && yes 'a b' | head -n 10000 | tr '\n' ' '; } >line
expect "a huge line and a huge word stay whole" 0 "10000\ta\n10000\tb\n1\t$long\n" '' --threads 4 line

expect "a missing path is an error" 1 '' "'absent': No such file" plain absent
expect "an unknown flag is an error" 2 '' "unknown flag '--fast'" --fast plain
expect "a flag needs its value" 2 '' '--top needs a value' plain --top
for value in -1 x 2x 1.5 '' 99999999999999999999; do
  for flag in --threads --top; do
    expect "$flag refuses '$value'" 2 '' "$flag takes a whole number.*'$value'" "$flag" "$value" plain
  done
done
expect "--threads refuses 0" 2 '' 'from 1 to' --threads 0 plain
expect "--find refuses what is not one word" 2 '' 'one word' --find 'a b' plain
if "${demo[@]}" plain >/dev/full 2>stderr; then failed "a full disk is an error"; fi

if command -v script >/dev/null; then
  script -qec "$(printf '%q ' "${demo[@]}") line >stdout" /dev/null </dev/null >terminal
  grep -q $'\rindexing: [0-9]* words' terminal || failed "a terminal shows progress"
  if grep -q indexing stdout; then failed "progress stays out of the results"; fi
fi

reference=$(find "${sources[@]}" -type f -exec awk 1 {} + | tr -cs 'A-Za-z0-9_\200-\377' '\n' | tr A-Z a-z | grep . |
  sort | uniq -c | sort -k 1,1nr -k 2 | awk '{ print $1 "\t" $2 }')
expect "the default is the top 20 of the library's sources" 0 "$(head -n 20 <<<"$reference")\n" ''
for threads in 1 8; do
  expect "$threads workers count as the shell's tools do" 0 "$reference\n" '' --threads $threads --top 1000000
done

exit $((failures > 0))
