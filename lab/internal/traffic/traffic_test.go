package traffic

import (
	"net/netip"
	"strings"
	"testing"
	"time"
)

// patience only keeps a failing test from hanging.
const patience = 30 * time.Second

// pair joins two hosts. wire gets the nth packet of a, from 1, and returns what reaches b.
func pair(t *testing.T, wire func(n int, packet []byte) [][]byte) (a, b *Host) {
	toA, toB := make(chan []byte, 1024), make(chan []byte, 1024)
	start := func(addr string, in, out chan []byte, arriving func(int, []byte) [][]byte) *Host {
		h, err := NewHost(netip.MustParseAddr(addr), func(packet []byte) { out <- packet })
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(h.Close)
		go func() {
			for n := 1; ; n++ {
				select {
				case packet := <-in:
					for _, p := range arriving(n, packet) {
						_ = h.Receive(p) // unless the test is over
					}
				case <-t.Context().Done():
					return
				}
			}
		}()
		return h
	}
	return start("192.0.2.1", toA, toB, intact), start("192.0.2.2", toB, toA, wire)
}

func intact(_ int, packet []byte) [][]byte { return [][]byte{packet} }

func TestAFlowCountsWhatTheNetworkDidToIt(t *testing.T) {
	var late []byte
	for name, c := range map[string]struct {
		wire func(int, []byte) [][]byte
		want Tally
	}{
		"intact": {intact, Tally{Sent: 10}},
		"faulty": {func(n int, packet []byte) [][]byte {
			switch n {
			case 1, 2, 3:
				return nil
			case 4, 5:
				return [][]byte{packet, packet}
			case 6:
				late = packet
				return nil
			case 8:
				return [][]byte{packet, late}
			}
			return [][]byte{packet}
		}, Tally{Sent: 10, Lost: 3, Doubled: 2, Reordered: 1}},
	} {
		flow, err := OpenFlow(pair(t, c.wire))
		if err != nil {
			t.Fatal(err)
		}
		for range 10 {
			flow.Send()
		}
		got := flow.Finish(t.Context(), patience)
		if got.LongestStall = 0; got != c.want || got.Flawless() != (name == "intact") {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestATransferIsCheckedByteForByte(t *testing.T) {
	const size = 100_001
	run := func(wire func(int, []byte) [][]byte) (Receipt, error) {
		a, b := pair(t, wire)
		transfer, err := OpenTransfer(t.Context(), a, b, true)
		if err != nil {
			t.Fatal(err)
		}
		enough := make(chan struct{})
		close(enough)
		transfer.Window, transfer.Patience = 64<<10, patience
		return transfer.Run(t.Context(), size, enough)
	}
	if receipt, err := run(intact); err != nil || receipt.Bytes != size {
		t.Errorf("got %+v, %v", receipt, err)
	}
	// Two words that change places leave TCP's checksum as it was.
	_, err := run(func(_ int, p []byte) [][]byte {
		if len(p) > mtu/2 {
			p[100], p[101], p[102], p[103] = p[102], p[103], p[100], p[101]
		}
		return [][]byte{p}
	})
	if err == nil || !strings.Contains(err.Error(), "not those that were sent") {
		t.Errorf("damage gave %v", err)
	}
}
