package core

import (
	"maps"
	"sync"
	"sync/atomic"
)

// Drop is why the UPF dropped a packet.
type Drop string

// The reasons.
const (
	DropNoDataNetwork Drop = "noDataNetwork" // not a whole ping, and for no host of a data network
	DropUndeliverable Drop = "undeliverable" // the data network or the N3 socket refused it
	DropBufferFull    Drop = "bufferFull"
	DropUnreachable   Drop = "unreachable" // paging did not bring the UE back
	DropNoSession     Drop = "noSession"
	DropForgedSource  Drop = "forgedSource"
	DropMalformed     Drop = "malformed" // not IPv4 in a G-PDU
)

// Traffic counts what the UPF has done with packets.
type Traffic struct {
	Uplink   uint64 `json:"uplink"`
	Downlink uint64 `json:"downlink"`
	// Buffered packets had to wait for a downlink tunnel.
	Buffered uint64 `json:"buffered"`
	// Pagings counts the times that an AMF set out to page a UE for them.
	Pagings uint64          `json:"pagings"`
	Dropped map[Drop]uint64 `json:"dropped"`
}

type counters struct {
	uplink, downlink, buffered, pagings atomic.Uint64

	onDrop  func(why Drop, total uint64)
	mu      sync.Mutex
	dropped map[Drop]uint64
}

// drop reports the first drop of a kind, and then each tenfold, so that a flood fills no log.
func (c *counters) drop(why Drop, packets int) {
	c.mu.Lock()
	before := c.dropped[why]
	total := before + uint64(packets)
	if packets > 0 {
		c.dropped[why] = total
	}
	c.mu.Unlock()
	milestone := uint64(1)
	for milestone <= before {
		milestone *= 10
	}
	if total >= milestone {
		c.onDrop(why, total)
	}
}

func (c *counters) read() Traffic {
	c.mu.Lock()
	defer c.mu.Unlock()
	return Traffic{
		Uplink: c.uplink.Load(), Downlink: c.downlink.Load(), Buffered: c.buffered.Load(), Pagings: c.pagings.Load(),
		Dropped: maps.Clone(c.dropped),
	}
}
