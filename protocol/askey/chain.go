package askey

import "errors"

// MaxHopsAhead bounds the work that one handover command can ask of a UE.
const MaxHopsAhead = 1 << 12

// ErrHop reports a place in the NH chain that is behind the UE, or too far ahead.
var ErrHop = errors.New("the next-hop count is out of reach")

// Hop counts along the NH chain: 0 is the initial K_gNB. NCC is its last three
// bits, which are ambiguous once eight hops have gone unused.
type Hop uint32

// NCC returns the next-hop chaining counter (TS 33.501 §6.9.2.1.1).
func (h Hop) NCC() uint8 { return uint8(h & 7) }

// Advance returns the first hop from h on that has this NCC.
func (h Hop) Advance(ncc uint8) Hop { return h + Hop((ncc-h.NCC())&7) }

// Chain is a UE's place in its key chain. It is a value, so that a handover
// can be staged in a copy and committed once the target has proved itself.
type Chain struct {
	// Key is the K_gNB in use.
	Key KGNB

	kamf KAMF
	hop  Hop
	nh   KGNB
}

// NewChain starts the chain of a new connection.
func NewChain(kamf KAMF, uplinkNASCount uint32) Chain {
	key := kamf.InitialKey(uplinkNASCount)
	return Chain{Key: key, kamf: kamf, nh: key}
}

// Hop returns how far the chain has come.
func (c Chain) Hop() Hop { return c.hop }

// Handover returns the chain at a target cell: by horizontal derivation if hop
// is the present one, else by vertical (TS 33.501 §6.9.2.3.4).
func (c Chain) Handover(hop Hop, pci uint16, arfcnDL uint32) (Chain, error) {
	if hop < c.hop || hop-c.hop > MaxHopsAhead {
		return Chain{}, ErrHop
	}
	for ; c.hop < hop; c.hop++ {
		c.nh = c.kamf.NextHop(c.nh)
		c.Key = c.nh
	}
	c.Key = c.Key.Star(pci, arfcnDL)
	return c, nil
}
