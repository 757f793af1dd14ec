#!/usr/bin/env bash
# Tests how lee, kmeans and yada read and write files. Usage: input_test.sh PATH_TO_ESTM_BENCH
set -uo pipefail

program=$(readlink -f "$1")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder" || exit 1
failures=0

fail() {
  echo "FAILED: $*"
  failures=$((failures + 1))
}

# expect SENTENCE STATUS TEXT CONTENTS: runs the workload on a file of CONTENTS, whose backslash escapes are expanded.
expect() {
  printf '%b' "$4" >input.txt
  local output status
  output=$("$program" "${workload[@]}" --threads 2 --rounds 1 2>&1)
  status=$?
  [[ $status == "$2" && $output == *"$3"* ]] || fail "$1: status $status, and this output:"$'\n'"$output"
}

accepts() { expect "$1" 0 "$2" "$3"; }
refuses() { expect "$1" 1 "input.txt, line $2" "$3"; }

workload=(lee input.txt --paths paths.txt --svg board.svg)

# The second route must cross the first.
lays_cross() {
  rm -f paths.txt
  accepts "$1" 'total 11, deepest cell 2' "$2"
  [[ $(cat paths.txt) == $'0,2 1,2 2,2 3,2 4,2\n2,4 2,3 2,2 2,1 2,0' ]] || fail "$1: the paths are wrong"
}

lays_cross 'paths are written in the order of the file' 'B 5 5\nP 0 2\nP 4 2\nJ 0 2 4 2\nJ 2 4 2 0\nE\n'
[[ $(grep -c '<polyline' board.svg) == 2 && $(grep -c '<circle' board.svg) == 4 ]] || fail 'each path and pad is drawn'
lays_cross 'comments and blank lines are skipped' '# a cross\n\nB 5 5 # size\n \t\nJ 0 2 4 2 \n\tJ 2  4 2 0\nE'
lays_cross 'a byte-order mark, CRLF and lower case are read' '\xef\xbb\xbfb 5 5\r\np 0 2\r\nj 0 2 4 2\r\nj 2 4 2 0\r\ne\r\n'
lays_cross 'lone CRs are read, and E may be missing' 'B 5 5\rJ 0 2 4 2\rJ 2 4 2 0\r'
accepts 'UTF-16 is read' 'total 0' '\xff\xfeB\x00 \x002\x00 \x002\x00\r\x00\n\x00'
accepts 'what follows E is ignored with a warning' 'line 3: warning' 'B 2 2\nE\nJ 9 9 9 9\n'
accepts 'a route goes round another pad' 'total 5,' 'B 3 2\nP 1 0\nJ 0 0 2 0\n'
accepts 'a route goes round cells that cost more than the detour' 'total 16,' 'B 6 2\nJ 0 0 5 0\nJ 0 0 5 0\n'
accepts 'a pad can be joined to itself' 'total 1,' 'B 1 1\nJ 0 0 0 0\n'

refuses 'an empty board file' '1: the file has no board' '# nothing\n'
refuses 'a pad before the size' "2: the board's size must come first" '\nP 1 1\nB 5 5\n'
refuses 'a second size' '2: the board has a size already' 'B 5 5\nB 6 6\n'
refuses 'an unknown command, counting every line' "4: 'Q' is not a command" '# c\r\n\r\nB 5 5\r\nQ 1 1\r\n'
refuses 'too few numbers' "2: expected 'J x y x y'" 'B 5 5\nJ 1 1 2\n'
refuses 'too many numbers' "2: expected 'P x y'" 'B 5 5\nP 1 1 2\n'
refuses 'a fraction' "2: '1.5' is not a whole number" 'B 5 5\nP 1.5 1\n'
refuses 'a point past the edge' '2: 5,0 is off the board' 'B 5 5\nJ 0 0 5 0\n'
refuses 'a negative point' '2: 0,-1 is off the board' 'B 5 5\nP 0 -1\n'
refuses 'a board with no cells' '1: a board has from 1 to' 'B 5 0\n'
refuses 'a size whose product overflows' '1: a board has from 1 to' 'B 4294967296 4294967296\n'
refuses 'a number that overflows' "1: '99999999999999999999' is too large" 'B 99999999999999999999 1\n'
refuses 'a binary file' '2: this is not text' 'B 5 5\n\x00\x01\n'
refuses 'a pad that is walled in' '3: no route can be laid from 0,0 to 2,2' 'B 3 3\nP 1 0\nJ 0 0 2 2\nP 0 1\n'
refuses 'a cell too deep to cost' '992: no route can be laid' "B 2 1\n$(yes 'J 0 0 1 0' | head -n 991)"

workload=(lee missing.txt)
expect 'a missing file is named' 1 "cannot read 'missing.txt'" ''
workload=(lee .)
expect 'a folder is not read as an empty file' 1 "cannot read '.'" ''
workload=(lee input.txt --paths missing/paths.txt)
expect 'an output that cannot be written is named' 1 "cannot write 'missing/paths.txt'" 'B 1 1\n'

# Two pairs of points, each 1 from its pair's centre.
workload=(kmeans input.txt --clusters 2)
accepts 'the centres of two pairs are found' 'squared error 4.0000' '1 0 0\n2 2 0\n3 -10 9\n4 -10 11\n'
accepts 'a byte-order mark, CRLF, comments, tabs and exponents are read' 'squared error 4.0000' \
  '\xef\xbb\xbf# id x y\r\n1\t0\t0\r\n\r\n2 +2.0 0 # here\r\n3 -1e1 9\r\n4 -1E1 11'
zeros=$(printf '0 %.0s' {1..39})
accepts 'a point may be wider than one sum' 'squared error 4.0000' "1 $zeros 0\n2 $zeros 2\n3 $zeros 9\n4 $zeros 11\n"

refuses 'an empty file of points' '1: the file has no points' '\n'
refuses 'an id alone' '2: expected an id and then coordinates' '\n1\n'
refuses 'a point with no id' "1: '0.5' is not an id" '0.5 0.5\n1.5 1.5\n'
refuses 'a short point' '3: expected 2 coordinates' '1 0 0\n\n2 1\n'
refuses 'a decimal comma' "2: '1,5' is not a number" '1 0\n2 1,5\n'
refuses 'a coordinate that is not finite' "2: 'nan' is not a number" '1 0\n2 nan\n'
refuses 'a coordinate whose square overflows' "2: '1e200' is too large" '1 0\n2 1e200\n'
expect 'fewer points than clusters' 2 'give --clusters 1 or less' '1 0\n'

# mesh SENTENCE STATUS TEXT EXTENSION CONTENTS: a flat rectangle, with one of its three files replaced.
workload=(yada mesh)
mesh() {
  printf '4 2 0 1\n1 0 0 1\n2 40 0 1\n3 40 1 1\n4 0 1 1\n' >mesh.node
  printf '2 3 0\n1 1 2 3\n2 1 3 4\n' >mesh.ele
  printf '0 2 0 1\n4 1\n1 1 2 1\n2 2 3 1\n3 3 4 1\n4 4 1 1\n0\n' >mesh.poly
  printf '%b' "$5" >"mesh.$4"
  expect "$1" "$2" "$3" ''
}
refines() { mesh "$1" 0 "$2" "$3" "$4"; }
rejects() { mesh "$1" 1 "mesh.$2, line $3" "$2" "$4"; }

refines 'comments, CRLF and a clockwise triangle are read' 'triangles, least angle 2' ele '# two\r\n2 3 0\r\n1 3 2 1\r\n\r\n2 1 3 4 # end'
refines 'the boundary need not be listed' 'triangles, least angle 2' poly '0 2 0 1\n0 0\n0\n'
refines 'a sharp corner is left' 'left in sharp corners' node '4 2 0 0\n1 0 0\n2 2 -9\n3 1 0\n4 0 1\n'
refines 'a segment inside is kept' 'left in sharp corners' poly '0 2 0 1\n1 0\n1 1 3\n0\n'
refines 'a mesh may lie far from the origin' 'triangles, least angle' node \
  '4 2 0 0\n1 10000000.1 10000000.1\n2 10000004.7 10000000.3\n3 10000004.1 10000000.9\n4 10000000.2 10000000.8\n'

rejects 'an empty file of vertices' node '1: the file is empty' '# nothing\n'
rejects 'three dimensions' node "1: expected 'vertices 2'" '1 3 0 0\n1 0 0 0\n'
rejects 'a file cut short' node '1: it counts 4 vertices, but 1 lines follow' '4 2 0 0\n1 0 0\n'
rejects 'a vertex with one coordinate' node "3: expected 'id x y'" '2 2 0 0\n1 0 0\n2 1\n'
rejects 'a repeated vertex' node "3: there is a vertex '1' already" '2 2 0 0\n1 0 0\n1 1 1\n'
rejects 'a huge coordinate' node "2: '1e300' is too large" '1 2 0 0\n1 1e300 0\n'
rejects 'no triangles' ele '1: the mesh has no triangles' '0 3 0\n'
rejects 'a triangle that is not counted' ele '3: there are more triangles' '1 3 0\n1 1 2 3\n2 1 3 4\n'
rejects 'an unknown corner' ele "2: there is no vertex '5'" '1 3 0\n1 1 2 5\n'
rejects 'a flat triangle' ele "2: the triangle's corners lie on one line" '1 3 0\n1 1 2 2\n'
rejects 'overlapping triangles' ele '3: the triangle overlaps' '2 3 0\n1 1 2 3\n2 1 2 4\n'
rejects 'vertices in the outline' poly '1: expected 0 vertices' '1 2 0 0\n1 0 0\n0 0\n0\n'
rejects 'an outline cut short' poly '1: the file ends before the number of segments' '0 2 0 1\n'
rejects 'a segment that is no edge' poly '3: no triangle has this side' '0 2 0 1\n1 0\n1 2 4\n0\n'
mesh 'a mesh that is not Delaunay' 1 'mesh.ele, line 2: the triangle is not Delaunay' node \
  '4 2 0 0\n1 -9 0\n2 0 -1\n3 9 0\n4 0 1\n'
mesh 'corners that are in line but for rounding' 1 'mesh.ele, line 2: the triangle is too thin' node \
  '4 2 0 0\n1 0 0\n2 .1 .3\n3 .3 .9\n4 1 0\n'
workload=(yada missing)
expect 'a missing mesh is named' 1 "cannot read 'missing.node'" ''

exit $((failures != 0))
