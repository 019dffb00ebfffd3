#!/bin/sh
# arm-instructions.sh [KERNEL...]: counts the arm64 instructions that each kernel of BenchmarkKernels executes for a value.
# Qemu logs every instruction in package vec. Two passes of a benchmark less one leave a single call.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
GOARCH=arm64 go test -c -o "$work/vec" ./internal/quant/vec

step=-singlestep
if qemu-aarch64 -h | grep -q one-insn-per-tb; then
  step=-one-insn-per-tb
fi
# The addresses of each run of the package's functions.
range=$(go tool nm -n "$work/vec" | awk '$2 ~ /[Tt]/ {
  ours = $3 ~ /quant\/vec\./
  if (ours && !inside) printf "%s0x%s..", comma, $1
  if (inside && !ours) { printf "0x%s", $1; comma = "," }
  inside = ours
}')

# count BENCHMARK PASSES
count() {
  qemu-aarch64 -E GODEBUG=asyncpreemptoff=1 $step -d exec,nochain -dfilter "$range" -D "$work/log" \
    "$work/vec" -test.run '^$' -test.bench "$1" -test.benchtime "$2x" > "$work/out"
  grep -c '^Trace' "$work/log"
}

# each KERNEL VERSION
each() {
  once=$(count "Kernels/^$1\$/$2" 1)
  twice=$(count "Kernels/^$1\$/$2" 2)
  awk -v call=$((twice - once)) '{ for (i = 2; i <= NF; i++) if ($i == "values/op") print call / $(i - 1) }' "$work/out"
}

kernels=${*:-$(qemu-aarch64 "$work/vec" -test.run '^$' -test.bench Kernels//neon -test.benchtime 1x | awk -F/ '/^Benchmark/ { print $2 }')}
echo '| Kernel | Portable | NEON | Ratio |'
echo '| --- | ---: | ---: | ---: |'
for kernel in $kernels; do
  portable=$(each "$kernel" portable)
  neon=$(each "$kernel" neon)
  echo "$kernel $portable $neon" | awk '{ printf "| %s | %.2f | %.2f | %.1f |\n", $1, $2, $3, $2 / $3 }'
done
