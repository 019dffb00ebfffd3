#!/bin/sh
# heuristics.sh [PATTERN]: switches off each heuristic of testdata/heuristics.txt in turn, and requires its test to fail.
# The source stays as it is, since the compiler reads each change from an overlay.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
grep -v '^#' testdata/heuristics.txt | grep -E "${1:-.}" > "$work/list"
status=0
while read -r package name off tests test; do
  definition="^([[:space:]]*(const )?$name += )"
  file=$(grep -lE "$definition" "$package"/*.go)
  sed -E "s/$definition.*/\\1$off/" "$file" > "$work/changed.go"
  printf '{"Replace": {"%s": "%s"}}' "$file" "$work/changed.go" > "$work/overlay.json"
  if go test -vet=off -overlay "$work/overlay.json" -run "$test" "$tests" 2>&1 | grep -q '^--- FAIL'; then
    echo "needed    $package $name"
  else
    echo "UNTESTED  $package $name"
    status=1
  fi
done < "$work/list"
exit $status
