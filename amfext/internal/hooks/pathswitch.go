package hooks

import (
	"bytes"
	"fmt"
	"strconv"
	"time"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	amfcontext "github.com/free5gc/amf/internal/context"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// pathSwitch is the nonces of the Path Switch Request being handled.
type pathSwitch struct {
	cell   ident.Cell
	used   policy.Defences
	t1, t2 askey.Nonce
}

// pathSwitch opens T2 for the target and seals T1 for the UE (Xn paper §4.3).
func (h *Hooks) pathSwitch(in *inbound, c connection) {
	u := c.ue
	ran, known := amfcontext.GetSelf().AmfRanFindByConn(in.from)
	ranID, given := ngapie.FindID(in.pdu, idRAN)
	if !known || !given || c.ranUe != u.amfUe.RanUe[access] || c.ranUe.Ran == ran && c.ranUe.RanUeNgapId == ranID {
		in.from.event(eventWrongUE, u, "Path Switch Request is doubled or names no serving connection")
		return
	}
	refuse := func() {
		ngapmessage.SendPathSwitchRequestFailure(ran, c.ranUe.AmfUeNgapId, ranID, nil, nil, "cellproof", time.Now())
	}
	if u.amfUe.State[access].Is(amfcontext.Deregistered) {
		refuse() // its release is on the way to the source
		return
	}
	if u.chainIsBroken() {
		in.from.event(eventChainBroken, u, "released in place of a path switch, as it has re-authenticated")
		refuse()
		h.abortHandover(u)
		h.releaseAtOnce(c.ranUe, ngapType.CauseRadioNetworkPresentReleaseDueTo5gcGeneratedReason)
		return
	}
	nonces, err := h.openNonces(in, u)
	if err != nil {
		in.from.event(eventForged, u, "the path switch: %v", err)
		refuse()
		return
	}
	if !in.from.toleratesUE(u, "the path switch", policy.Nonces, nonces.used) {
		refuse()
		return
	}

	h.abortHandover(u)
	u.concludeRegistration()
	u.pathSwitch = &nonces
	defer func() { u.pathSwitch = nil }()
	if h.chosen != 0 {
		defer u.keepCapabilities(in)()
	}
	defer mendRANLists(c.ranUe, ranID)()
	in.toAMF()
}

func (h *Hooks) openNonces(in *inbound, u *ue) (nonces pathSwitch, err error) {
	request := in.fields()
	u.mu.Lock()
	defer u.mu.Unlock()
	nonces.cell = request.Cell
	if u.session.defences.Has(policy.NonceRAN) && !request.T1.IsZero() {
		nonces.used, nonces.t1 = policy.NonceRAN, request.T1
	}
	wantsT2 := u.session.defences.Has(policy.NonceUE) && len(request.Sealed) > 0
	// Or the old gNB could ask for T2 itself, with what it heard on the air.
	if (wantsT2 || nonces.used != 0) && !in.from.gnb.Load().id.Owns(request.Cell) {
		return nonces, fmt.Errorf("cell %v is not this gNB's", request.Cell)
	}
	if wantsT2 {
		nonces.used |= policy.NonceUE
		nonces.t2, err = u.session.channel.OpenT2(request.Cell, request.Sealed)
	}
	return nonces, err
}

// keepCapabilities returns a function that undoes the AMF's taking the UE's
// security capabilities from the gNB, against TS 33.501 §6.7.3.1.
func (u *ue) keepCapabilities(in *inbound) (restore func()) {
	u.mu.Lock()
	registered := u.chain.capabilities
	u.mu.Unlock()
	if claimed := ngapie.Find(in.pdu, idCapabilities); !bytes.Equal(claimed, registered[:]) {
		in.from.event(eventCapabilities, u, "the gNB gave security capabilities %x, and the UE registered %x", claimed, bytes.Clone(registered[:]))
	}
	var stored [8]byte // the IE's longest, TS 24.501 §9.11.3.54
	copy(stored[:], u.amfUe.UESecurityCapability.Buffer)
	return func() { copy(u.amfUe.UESecurityCapability.Buffer, stored[:]) }
}

// mendRANLists returns a function that repairs the old gNB's list of UEs. The
// AMF takes the new RAN UE NGAP ID off it, which may be another UE's, and
// leaves the old one on it, so that losing that gNB would remove this UE.
func mendRANLists(ranUe *amfcontext.RanUe, newID int64) (mend func()) {
	oldRan, oldID := ranUe.Ran, ranUe.RanUeNgapId
	other := oldRan.RanUeFindByRanUeNgapID(newID)
	return func() {
		if ranUe.Ran.RanUeFindByRanUeNgapID(newID) != ranUe {
			ranUe.RanUeNgapId = oldID // the switch failed
			return
		}
		oldRan.RanUeList.CompareAndDelete(oldID, ranUe)
		if other != nil && other != ranUe && other.Ran == oldRan && amfcontext.GetSelf().RanUeFindByAmfUeNgapID(other.AmfUeNgapId) == other {
			oldRan.RanUeList.LoadOrStore(newID, other)
		}
	}
}

// pathSwitchAcknowledge runs in the UE's turn, inside the handling of the request.
func (a *association) pathSwitchAcknowledge(pdu []byte) (out, container []byte) {
	h := a.hooks
	id, _ := amfID(pdu)
	c, known := h.ues.connection(id)
	if !known || c.ue.pathSwitch == nil || h.chosen == 0 {
		return pdu, nil
	}
	u, nonces, hop := c.ue, c.ue.pathSwitch, c.ue.countHops()
	u.mu.Lock()
	defer u.mu.Unlock()
	pdu, u.forUE = overwrite(pdu, idCapabilities, u.chain.capabilities[:]), nil
	if u.session.defences == 0 {
		return pdu, nil
	}
	ack := wire.Container{Defences: u.session.defences, Hop: hop, T2: nonces.t2}
	if u.session.defences.Has(policy.Nonces) {
		if nonces.used == 0 {
			nonces.cell = cellOf(c.ranUe) // the UE is told of the downgrade too
		}
		outcome := wire.Container{Defences: nonces.used, Sealed: u.session.channel.SealT1(nonces.cell, nonces.used, nonces.t1, nonces.t2)}
		if nonces.used.Has(policy.NonceRAN) && u.session.defences.Has(policy.T1InRegistration) {
			u.forUE = outcome.Marshal()
		} else {
			ack.ForUE = outcome.Marshal()
		}
	}
	if nonces.used != 0 {
		h.events.count(eventNonces)
	}
	return pdu, ack.Marshal()
}

// cellOf returns the cell that the gNB last reported, or the zero Cell.
func cellOf(ranUe *amfcontext.RanUe) ident.Cell {
	location := ranUe.Location.NrLocation
	if location == nil || location.Ncgi == nil || location.Ncgi.PlmnId == nil {
		return ident.Cell{}
	}
	plmn, _ := ident.NewPLMN(location.Ncgi.PlmnId.Mcc, location.Ncgi.PlmnId.Mnc)
	nci, _ := strconv.ParseUint(location.Ncgi.NrCellId, 16, ident.NCIBits)
	return ident.Cell{PLMN: plmn, NCI: nci}
}
