package rogue

import (
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Curious is a real gNB that goes on listening after it has handed a UE over.
type Curious struct {
	// keys are all that came to it or left it on N2 and Xn.
	keys []askey.KGNB
	// nonces are all that it was given or made as an earlier target.
	nonces []askey.Nonce
}

// NewCurious gives the gNB of this name what passed through it.
func NewCurious(name string, wired *Recording) *Curious {
	c := &Curious{nonces: []askey.Nonce{{}}}
	for _, m := range wired.Messages {
		if m.From != name && m.To != name {
			continue
		}
		container := m.Data
		if m.Link == sim.N2 {
			container = ngapie.Find(m.Data, ngapie.ID)
			for _, id := range []int64{ngapType.ProtocolIEIDSecurityKey, ngapType.ProtocolIEIDSecurityContext} {
				if ie := ngapie.Find(m.Data, uint16(id)); len(ie) >= len(askey.KGNB{}) {
					c.keys = append(c.keys, askey.KGNB(ie[len(ie)-len(askey.KGNB{}):]))
				}
			}
		}
		fields, _ := wire.Parse(container)
		if fields.XnStep == wire.XnRequest {
			c.keys = append(c.keys, fields.XnKey)
		}
		if !fields.T1.IsZero() || !fields.T2.IsZero() {
			c.nonces = append(c.nonces, fields.T1, fields.T2)
		}
	}
	return c
}

// Decrypts reports whether any key that the gNB can derive opens a user packet
// in air, the frames between one UE and the target since the handover.
func (c *Curious) Decrypts(target *sim.Transmitter, air []sim.Message) bool {
	for _, held := range c.keys {
		for _, key := range []askey.KGNB{held, held.Star(target.PCI, target.ARFCN)} {
			if readsPacket(key, air) {
				return true
			}
			// A key that opens the signalling is the interim one. Anything in
			// those messages may be a nonce.
			guesses := windows(key, air)
			if guesses == nil {
				continue
			}
			guesses = append(guesses, c.nonces...)
			for _, t1 := range guesses {
				for _, t2 := range guesses {
					if readsPacket(key.Mix(t1, t2), air) {
						return true
					}
				}
			}
		}
	}
	return false
}

// opener reads frames in both directions under one key.
type opener map[bool]*pdcp.Entity

func newOpener(key askey.KGNB) opener {
	return opener{true: pdcp.New(key, pdcp.GNB), false: pdcp.New(key, pdcp.UE)}
}

func readsPacket(key askey.KGNB, air []sim.Message) bool {
	o := newOpener(key)
	for _, m := range air {
		if m.Bearer == prim.Signalling {
			continue
		}
		if packet, err := o[m.Uplink].Open(m.Bearer, m.Data); err == nil {
			if _, err := gtpu.DecodeEcho(packet); err == nil {
				return true
			}
		}
	}
	return false
}

// windows returns the fields of the containers that key opens, and every 16
// bytes in a row of what is sealed in them.
func windows(key askey.KGNB, air []sim.Message) (guesses []askey.Nonce) {
	o := newOpener(key)
	for _, m := range air {
		payload, err := o[m.Uplink].Open(prim.Signalling, m.Data)
		if err != nil {
			continue
		}
		message, _ := rrc.Decode(payload)
		f, _ := wire.Parse(message.Container)
		for _, field := range [][16]byte{f.Challenge, f.Token, f.T1, f.T2} {
			if field != [16]byte{} {
				guesses = append(guesses, field)
			}
		}
		for sealed := f.Sealed; len(sealed) >= len(askey.Nonce{}); sealed = sealed[1:] {
			guesses = append(guesses, askey.Nonce(sealed))
		}
	}
	return guesses
}
