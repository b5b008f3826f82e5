// Package channel protects what the UE and the AMF tell each other through
// gNBs that may be curious or dishonest. It is keyed from K_AMF, and does not
// depend on the NAS cipher, which in free5GC is NEA0 by default.
package channel

import (
	"crypto/subtle"
	"errors"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/internal/prf"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	labelMACKey  = "cellproof/v1 channel mac key"
	labelSealKey = "cellproof/v1 channel seal key"
)

// Purpose is the label of a MAC.
type Purpose string

const (
	// Announce is the UE's offer, at registration.
	Announce Purpose = "cellproof/v1 announce"
	// Confirm is the AMF's choice, with any endorsed roots.
	Confirm Purpose = "cellproof/v1 confirm"
	// Access is the UE's challenge from idle. Its context is the NAS message.
	Access Purpose = "cellproof/v1 access"
	// Command is the AMF's word that a handover is its own, over N2.
	Command Purpose = "cellproof/v1 command"
)

// The reasons for refusing a message.
var (
	ErrForged   = errors.New("not protected with this UE's K_AMF")
	ErrReplayed = errors.New("a replay")
)

// Channel is one end. It holds the counters that keep AEAD nonces from
// repeating, so there is exactly one per K_AMF at each end.
type Channel struct {
	macKey, sealKey [32]byte
	Counters
}

// Counters are the last sequence numbers that this end sent and accepted.
type Counters struct {
	Sent, Accepted uint32
}

// New starts the channel of a new K_AMF.
func New(kamf askey.KAMF) Channel {
	key := (*[32]byte)(&kamf)
	return Channel{macKey: prf.Sum(key, labelMACKey), sealKey: prf.Sum(key, labelSealKey)}
}

// Sign encodes message with a new sequence number and a MAC. context is
// covered but not sent.
func (c *Channel) Sign(purpose Purpose, message *wire.Container, context []byte) []byte {
	message.Sequence = c.next()
	encoded := message.Marshal()
	return wire.AppendMAC(encoded, prf.Sum128(&c.macKey, string(purpose), encoded, context))
}

// Verify accepts a message from [Channel.Sign] at the other end, once.
func (c *Channel) Verify(purpose Purpose, encoded, context []byte) (wire.Container, error) {
	message, err := wire.Parse(encoded)
	if err != nil {
		return message, err
	}
	want := prf.Sum128(&c.macKey, string(purpose), wire.Covered(encoded), context)
	if subtle.ConstantTimeCompare(want[:], message.MAC[:]) != 1 {
		return wire.Container{}, ErrForged
	}
	if err := c.accept(message.Sequence); err != nil {
		return wire.Container{}, err
	}
	return message, nil
}

// next panics rather than repeat a nonce. At a thousand handovers a second,
// one K_AMF would last seven weeks.
func (c *Channel) next() uint32 {
	if c.Sent == 1<<32-1 {
		panic("channel: sequence numbers are used up")
	}
	c.Sent++
	return c.Sent
}

func (c *Channel) accept(sequence uint32) error {
	if sequence <= c.Accepted {
		return ErrReplayed
	}
	c.Accepted = sequence
	return nil
}
