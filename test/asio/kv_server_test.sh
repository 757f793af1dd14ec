#!/usr/bin/env bash
# Starts the example's server, and talks to it through real sockets. usage: kv_server_test.sh PROGRAM DESCRIPTORS
set -uo pipefail
failures=0

failed() {
  echo "FAILED: $*"
  failures=$((failures + 1))
}

coproc server { ulimit -n "$2" && exec "$1"; }
pid=$server_PID
trap 'kill "$pid" 2>/dev/null' EXIT
read -r -u "${server[0]}" greeting || exit 1
address=/dev/tcp/127.0.0.1/${greeting##*:}

# hears SOCKET PATTERN SENTENCE
hears() {
  local reply=
  read -r -t 60 -u "$1" reply
  [[ $reply =~ ^($2)$ ]] || failed "$3: got '$reply'"
}

# ask SOCKET LINE PATTERN SENTENCE
ask() {
  echo "$2" >&"$1"
  hears "$1" "$3" "$4"
}

exec {a}<>"$address" {b}<>"$address" {c}<>"$address"
ask "$a" 'SET x 1 y 2' OK "a client sets two keys"
ask "$b" $'GET y z x\r' 'OK 2 - 1' "another gets them"

for line in '' 'FLY' 'GET' 'SET x 9 y' 'PUSH l' 'POP soon l' 'POP -1 l' 'POP 99999999999 l' $'\xff\x01'; do
  ask "$a" "$line" 'ERROR use .*' "'$line' is refused"
done
ask "$a" "SET x $(printf '%20000s' '' | tr ' ' 9)" 'ERROR .*too long' "a long line is refused"
ask "$a" 'GET x y' 'OK 1 2' "refused lines change nothing, and the connection goes on"

ask "$a" 'POP 1 l' TIMEOUT "a pop times out"
echo 'POP 600000 l m' >&"$a"
ask "$b" 'GET x' 'OK 1' "a pop that waits holds nobody up"
ask "$b" 'PUSH m first second' OK "a push"
hears "$a" 'OK m first' "the push ends the wait"
ask "$c" 'POP 0 m' 'OK m second' "the other value is still there"

{ echo 'POP 600000 l' && yes 'GET x' | head -n 100; } >&"$c"
hears "$c" 'ERROR too many.*' "a pop does not wait where the server would stop reading"
for _ in {1..100}; do hears "$c" 'OK 1' "the lines behind it are answered"; done

for backlog in 0 40 100; do
  exec {leaver}<>"$address"
  ask "$leaver" 'GET x' 'OK 1' "a new client is served"
  { echo 'POP 600000 l' && yes 'GET x' | head -n "$backlog"; } >&"$leaver"
  ask "$b" 'POP 20 none' TIMEOUT "the server catches up"
  exec {leaver}>&-
  ask "$b" 'PUSH l kept' OK "a push"
  ask "$b" 'POP 20 none' TIMEOUT "the server catches up"
  ask "$b" 'POP 0 l' 'OK l kept' "a client that left with $backlog lines to come took nothing"
done

crowd=()
for _ in {1..40}; do exec {extra}<>"$address" && crowd+=("$extra"); done
ask "$b" 'POP 20 none' TIMEOUT "the server outlasts a lack of descriptors"
for each in "${crowd[@]:0:39}"; do exec {each}>&-; done
ask "$extra" 'GET x' 'OK 1' "a client that had to wait is served"

ask "$a" 'SET x 0 y 0' OK "both keys start equal"
for i in {1..100}; do
  echo "SET x $i y $i" >&"$a"
  echo "SET y -$i x -$i" >&"$b"
  echo 'GET x y' >&"$c"
done
for i in {1..100}; do
  hears "$a" OK "a set"
  hears "$b" OK "a set"
  read -r -t 60 -u "$c" status x y
  [[ $status == OK && $x == "$y" ]] || failed "a reader saw $x and $y"
done

echo 'POP 600000 never' >&"$a"
ask "$b" 'POP 20 none' TIMEOUT "the server catches up"
kill "$pid"
wait "$pid" || failed "the server ends cleanly while a client waits"
"$1" 65536 2>/dev/null && failed "a bad port is refused"
exit $((failures > 0))
