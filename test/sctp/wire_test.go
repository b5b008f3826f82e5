package sctp

import (
	"encoding/binary"
	"fmt"
	"maps"
	"net"
	"sync"
	"testing"
)

// The layout of a packet and of its DATA chunks (RFC 9260 §3, §3.3.1).
const (
	commonHeaderSize = 12
	chunkHeaderSize  = 4
	chunkData        = 0
	firstFragment    = 0x02
	streamOffset     = 8
	ppidOffset       = 12
	userDataOffset   = 16
)

// sighting is a kind of message as it crossed the loopback interface.
type sighting struct {
	toAMF bool
	ppid  uint32
	// header is an NGAP PDU's first two bytes: outcome and procedure code.
	header uint16
	// onUEStream is set for any stream but the first.
	onUEStream bool
}

func (s sighting) String() string {
	return fmt.Sprintf("{toAMF %t, PPID %d, NGAP %#04x, on a UE's stream %t}", s.toAMF, s.ppid, s.header, s.onUEStream)
}

// tap reads SCTP packets from a raw IP socket, and so shares no code with n2link.
type tap struct {
	mu   sync.Mutex
	seen map[sighting]int
}

func startTap(t *testing.T, amfPort uint16) *tap {
	conn, err := net.ListenIP("ip4:132", nil)
	check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	check(t, conn.SetReadBuffer(4<<20))
	w := &tap{seen: map[sighting]int{}}
	go func() {
		for packet := make([]byte, 1<<16); ; {
			n, _, err := conn.ReadFromIP(packet)
			if err != nil {
				return
			}
			w.note(packet[commonHeaderSize:n], binary.BigEndian.Uint16(packet[2:]) == amfPort)
		}
	}()
	return w
}

func (w *tap) note(chunks []byte, toAMF bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for len(chunks) >= chunkHeaderSize {
		if chunks[0] == chunkData && chunks[1]&firstFragment != 0 {
			stream := binary.BigEndian.Uint16(chunks[streamOffset:])
			w.seen[sighting{toAMF, binary.BigEndian.Uint32(chunks[ppidOffset:]), binary.BigEndian.Uint16(chunks[userDataOffset:]), stream != 0}]++
		}
		padded := (int(binary.BigEndian.Uint16(chunks[2:])) + 3) &^ 3
		chunks = chunks[min(padded, len(chunks)):]
	}
}

func (w *tap) sightings() map[sighting]int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return maps.Clone(w.seen)
}
