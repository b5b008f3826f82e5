package ueext

import (
	"time"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// rememberedKeys is how many K_AMFs back the UE notices a repeat. A host can be
// made to repeat only what it still holds: the USIM refuses an older challenge.
const rememberedKeys = 64

// coreContext is what the UE shares with its AMF under one K_AMF.
type coreContext struct {
	kamf    askey.KAMF
	channel channel.Channel
	// connection is the number of the one on which the key came.
	connection uint64
	// defences and features are those that the AMF confirmed.
	defences policy.Defences
	features wire.Features
	// answerDue is set until the answer to the UE's offer has been judged, and
	// announced once that offer is made.
	answerDue time.Time
	announced bool

	// integrity lets the UE check downlink NAS without its host's help.
	integrity naspdu.Integrity
	// nextDownlink and nextUplink are the lowest NAS COUNTs not yet used.
	nextDownlink, nextUplink uint32
	// keyCount is the uplink NAS COUNT that the next K_gNB is derived from. It
	// is good for one key, on the connection that used it.
	keyCount  uint32
	keyUnused bool

	// patience is how long the UE keeps the context when every cell refuses it.
	patience time.Duration
}

func (c *coreContext) settled() bool { return c.answerDue.IsZero() }

func (u *UE) negotiated() policy.Defences {
	if u.core == nil {
		return 0
	}
	return u.core.defences
}

// nasKeys takes a K_AMF into use. That proves nothing about the cell: the Security
// Mode Command may be a recording, or have been held back.
func (u *UE) nasKeys(kamf askey.KAMF) {
	if u.core != nil && askey.KGNB(kamf).Equal(askey.KGNB(u.core.kamf)) {
		return // its counters must go on
	}
	if !u.usedKeys.Take(kamf) {
		u.notice(prim.NoticeDropped, "NAS has gone back to an earlier K_AMF")
		u.reauthenticate()
		return
	}
	c := &coreContext{kamf: kamf, channel: channel.New(kamf), connection: u.connections}
	if u.config.Policy.Offer() != 0 {
		c.answerDue = u.now.Add(registrationTimeouts * u.config.Timeout)
	}
	for _, command := range u.access.commands {
		if integrity, count := naspdu.NewIntegrity(kamf, command), naspdu.Count(command, 0); integrity.Verifies(command, count) {
			c.integrity, c.nextDownlink = integrity, count+1
		}
	}
	u.setCore(c)
}

// setCore also ends the doubt about cells that failed under the old context, or
// the token that was expected under it.
func (u *UE) setCore(c *coreContext) {
	if u.core != nil {
		u.trouble = trouble{}
	}
	if u.core = c; u.state == accessing {
		u.expected = [16]byte{}
	}
}

// reauthenticate gives the context up.
func (u *UE) reauthenticate() {
	u.setCore(nil)
	u.disconnect(prim.Reauthenticate)
}

// countUplink follows the uplink NAS COUNT by its sequence number, as the AMF does.
func (c *coreContext) countUplink(message []byte, givesKey bool) (count uint32) {
	if naspdu.Header(message) == naspdu.Plain {
		return 0
	}
	count = naspdu.Count(message, max(c.nextUplink, 1)-1)
	if givesKey {
		c.keyCount, c.keyUnused = count, count >= c.nextUplink
	}
	c.nextUplink = count + 1
	return count
}

// takeDownlink reports whether a protected message is the AMF's and new.
func (c *coreContext) takeDownlink(message []byte) bool {
	count := naspdu.Count(message, c.nextDownlink)
	if !c.integrity.Verifies(message, count) {
		return false
	}
	c.nextDownlink = count + 1
	return true
}
