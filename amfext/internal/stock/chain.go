package stock

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/askey"
)

// Capabilities is the UE Security Capabilities IE (TS 38.413 §9.3.1.86).
type Capabilities [9]byte

// chain follows the key chain of the access stratum that the gNB was given.
type chain struct {
	// start identifies the initial K_gNB. It is zero once K_AMF has changed.
	start        [8]byte
	hop          askey.Hop
	capabilities Capabilities
}

// StartChain follows the chain that an Initial Context Setup Request starts. It
// needs no turn.
func (u *UE) StartChain(pdu []byte) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.chain = chain{hop: 1}
	copy(u.chain.start[:], ngapie.Find(pdu, IDSecurityKey))
	copy(u.chain.capabilities[:], ngapie.Find(pdu, IDCapabilities))
}

// ContinueChain follows the chain of a UE from another AMF.
func (u *UE) ContinueChain(hop askey.Hop, capabilities []byte) {
	// The chain's first key stayed with the old AMF. This only marks the chain.
	u.Context.Kgnb, u.Inherited = u.Context.NH, true
	u.mu.Lock()
	defer u.mu.Unlock()
	u.chain = chain{start: [8]byte(u.Context.Kgnb), hop: hop}
	copy(u.chain.capabilities[:], capabilities)
}

// CountHops follows the AMF's NCC, which moves by one at a time, failed
// handovers included, and returns the full count.
func (u *UE) CountHops() askey.Hop {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.chain.hop = u.chain.hop.Advance(u.Context.NCC)
	return u.chain.hop
}

// ChainIsBroken reports that the AMF has started a new key chain without giving
// it to the gNB.
func (u *UE) ChainIsBroken() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return !bytes.HasPrefix(u.Context.Kgnb, u.chain.start[:])
}

// HasChain reports whether a gNB has been given a key for this context.
func (u *UE) HasChain() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.chain.capabilities != Capabilities{}
}

// Capabilities returns those that the UE registered.
func (u *UE) Capabilities() Capabilities {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.chain.capabilities
}
