package main

import (
	"fmt"

	"github.com/free5gc/amf/cellproof/lab/internal/rounds"
)

func (b *bench) printf(format string, args ...any) { _, _ = fmt.Fprintf(b.out, format, args...) }

// note gives the figures behind a verdict.
func (b *bench) note(format string, args ...any) { b.printf("        "+format+"\n", args...) }

// A figure that is NaN, as from a run in which nothing happened, meets no target.
func (b *bench) atMost(what string, figure, limit float64) {
	b.judge(figure <= limit, what, figure, "at most", limit)
}

func (b *bench) atLeast(what string, figure, limit float64) {
	b.judge(figure >= limit, what, figure, "at least", limit)
}

func (b *bench) judge(met bool, what string, figure float64, relation string, limit float64) {
	verdict, line := "met", fmt.Sprintf("%-62s %8.4g   %s %v", what, figure, relation, limit)
	if b.judged++; !met {
		verdict, b.missed = "MISSED", append(b.missed, line)
	}
	b.printf("%-7s %s\n", verdict, line)
}

func (b *bench) summarise() {
	b.printf("\n%d of %d targets met\n", b.judged-len(b.missed), b.judged)
	for _, line := range b.missed {
		b.printf("MISSED  %s\n", line)
	}
}

type samples = rounds.Samples
