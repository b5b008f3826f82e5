package main

import (
	"math"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func TestATargetIsMetOnlyByAFigureWithinIt(t *testing.T) {
	var out strings.Builder
	b := &bench{out: &out}
	b.atMost("on the limit", 1.03, 1.03)
	b.atLeast("above", 21, 20)
	b.atMost("too high", 1.031, 1.03)
	b.atLeast("too low", 19.9, 20)
	b.atMost("nothing happened", math.NaN(), 1)
	b.summarise()
	if len(b.missed) != 3 || !strings.HasPrefix(b.missed[0], "too high") || !strings.Contains(out.String(), "2 of 5 targets met") {
		t.Error(&out)
	}
}

func TestTheCensusFindsWhatOurCodeHolds(t *testing.T) {
	defer func(usual int) { runtime.MemProfileRate = usual }(runtime.MemProfileRate)
	runtime.MemProfileRate = 1
	const keys, leastKeySize = 100, 128
	before := takeCensus()
	var held []any
	for range keys {
		key, _, err := newCellKey(time.Now(), ident.Cell{PLMN: deploy.PLMN})
		if err != nil {
			t.Fatal(err)
		}
		held = append(held, key)
	}
	during := takeCensus()
	runtime.KeepAlive(held)
	after := takeCensus()
	if min(during.Ours-before.Ours, during.Ours-after.Ours) < keys*leastKeySize || during.InHooks != 0 {
		t.Errorf("before %+v, with the keys %+v, after %+v", before, during, after)
	}
}
