package defence

import (
	"fmt"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/issuer"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Nonces are those of one path switch (Xn paper §4.3).
type Nonces struct {
	cell   ident.Cell
	used   policy.Defences
	t1, t2 askey.Nonce
}

// OpenNonces takes T1 from the target and opens the UE's T2. It reports whether
// they are genuine, and enough for policy.
func (a *AMF) OpenNonces(u *UE, target *issuer.GNB, request *wire.Container) (nonces Nonces, admitted bool) {
	nonces, err := u.open(target.Setup().ID, a.issuer.Entitled(target), request)
	if err != nil {
		target.Event(events.Forged, u.name(), "the path switch: %v", err)
		return nonces, false
	}
	return nonces, a.toleratesUE(u, target, "the path switch", policy.Nonces, nonces.used)
}

func (u *UE) open(target ident.GNB, entitled policy.Defences, request *wire.Container) (nonces Nonces, err error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	usable := u.defences & entitled
	nonces.cell = request.Cell
	if usable.Has(policy.NonceRAN) && !request.T1.IsZero() {
		nonces.used, nonces.t1 = policy.NonceRAN, request.T1
	}
	wantsT2 := usable.Has(policy.NonceUE) && len(request.Sealed) > 0
	// Or the old gNB could ask for T2 itself, with what it heard on the air.
	if (wantsT2 || nonces.used != 0) && !target.Owns(request.Cell) {
		return nonces, fmt.Errorf("cell %v is not this gNB's", request.Cell)
	}
	if wantsT2 {
		nonces.used |= policy.NonceUE
		nonces.t2, err = u.channel.OpenT2(request.Cell, request.Sealed)
	}
	return nonces, err
}

// WithPathSwitchAcknowledge returns the container that gives the target T2, and
// the UE T1, sealed. reported returns the cell in which the gNB says the UE is.
func (a *AMF) WithPathSwitchAcknowledge(u *UE, nonces *Nonces, hop askey.Hop, reported func() ident.Cell) []byte {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.waiting = nil; u.defences == 0 {
		return nil
	}
	ack := wire.Container{Defences: u.defences, Hop: hop, T2: nonces.t2}
	if u.defences.Has(policy.Nonces) {
		if nonces.used == 0 {
			nonces.cell = reported() // the UE is told of the downgrade too
		}
		outcome := wire.Container{Defences: nonces.used, Sealed: u.channel.SealT1(nonces.cell, nonces.used, nonces.t1, nonces.t2)}
		if nonces.used.Has(policy.NonceRAN) && u.defences.Has(policy.T1InRegistration) {
			u.waiting = &waiting{forUE: outcome.Marshal()}
		} else {
			ack.ForUE = outcome.Marshal()
		}
	}
	if nonces.used != 0 {
		a.events.Count(events.NoncesCarried, 1)
	}
	return ack.Marshal()
}
