package network

import (
	"fmt"
	"testing"
	"time"
)

func TestTallySeesEachFault(t *testing.T) {
	var log string
	for i, number := range []int{1, 3, 2, 3, 6} {
		log += fmt.Sprintf("[1700000000.%03d000] 64 bytes from 192.0.2.1: icmp_seq=%d ttl=64 time=1 ms\n", i*i, number)
	}
	want := Tally{Sent: 6, Lost: 2, Doubled: 1, Reordered: 1, LongestGap: 7 * time.Millisecond}
	if got := tally(log); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
