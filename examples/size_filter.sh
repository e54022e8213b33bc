#!/bin/sh
# An objective that is a program: ngspice sizes the coils and capacitors of a ladder filter.
#
#   mfcma run --dim 35 --x0 0 --sigma 0.2 --max-evals 3000 --workers 2 -- examples/size_filter.sh
#
# Each line of input is the logarithm of one part's value, over its first. The last line of output
# is the RMS distance of the filter's gain from the ideal: 1 up to 1 MHz, and 0 above.
awk '
    BEGIN { print "ladder\nV1 in 0 ac 2\nR1 in n0 50" }
    NR % 2 == 1 { print "L" NR, "n" (NR - 1) / 2, "n" (NR + 1) / 2, 8e-6 * exp($1) }
    NR % 2 == 0 { print "C" NR, "n" NR / 2, 0, 3e-9 * exp($1) }
    END {
        out = "n" int((NR + 1) / 2)
        print "R2", out, "0 50\n.ac lin 100 10k 1.99meg\n.print ac vm(" out ")\n.end"
    }' | ngspice -b | awk '
    /^[0-9]+\t/ { sum += ($3 - ($2 < 1e6)) ^ 2; count++ }
    END { if (count == 0) exit 1; printf "%.9g\n", sqrt(sum / count) }'
