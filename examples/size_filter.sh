#!/bin/sh
# An objective that is a program: ngspice sizes the coils and capacitors of a ladder filter.
#
#   mfcma run --dim 35 --x0 0 --sigma 0.2 --max-evals 3000 --workers 2 \
#       --template examples/filter --record filter.csv -- examples/size_filter.sh
#
# Each evaluation runs in its own copy of examples/filter, so it may write files there. Afterwards
# filter.runs/best has the best circuit's parts and gain, and filter.csv has every evaluation.
#
# Each line of input is the logarithm of one part's value, over its first. The last line of output
# is the RMS distance of the filter's gain from the ideal: 1 up to 1 MHz, and 0 above.
set -e
if [ ! -f ladder.cir ]; then # with no template, it makes a copy of its own
    folder=$(mktemp -d)
    trap 'rm -r "$folder"' EXIT
    cp "$(dirname "$0")/filter/ladder.cir" "$folder"
    cd "$folder"
fi
awk '
    NR % 2 == 1 { print "L" NR, "n" (NR - 1) / 2, "n" (NR + 1) / 2, 8e-6 * exp($1) }
    NR % 2 == 0 { print "C" NR, "n" NR / 2, 0, 3e-9 * exp($1) }
    END { print "Vout n" int((NR + 1) / 2), "out 0" }' >parts.cir
ngspice -b ladder.cir >gain.txt
awk '
    /^[0-9]+\t/ { sum += ($3 - ($2 < 1e6)) ^ 2; count++ }
    END { if (count == 0) exit 1; printf "%.9g\n", sqrt(sum / count) }' gain.txt
