package hooks

import (
	"encoding/binary"
	"errors"

	"github.com/free5gc/nas"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	amfcontext "github.com/free5gc/amf/internal/context"
	gmmcommon "github.com/free5gc/amf/internal/gmm/common"
)

// initialUEMessage is initial access from idle (BARON §4.3), and recovery at a
// cell other than the source (§4.6): both end with a new key chain.
func (h *Hooks) initialUEMessage(in *inbound) {
	const sTMSISize = 7
	var u *ue
	if sTMSI := ngapie.Find(in.pdu, idSTMSI); len(sTMSI) == sTMSISize {
		u = h.ues.withTMSI(int32(binary.BigEndian.Uint32(sTMSI[sTMSISize-4:])))
	}
	if u == nil {
		in.toAMF()
		return
	}
	u.turn.Lock()
	defer u.turn.Unlock()
	defer h.settle(connection{ue: u})

	token, admitted := h.admitAccess(in, u)
	if !admitted {
		h.turnAway(in)
		return
	}
	u.setAccess(true, token)
	defer u.setAccess(false, baron.Token{})
	in.toAMF()
	if ranUe := u.amfUe.RanUe[access]; ranUe != nil {
		h.ues.link(ranUe, u.amfUe)
	}
}

func (u *ue) setAccess(fromIdle bool, token baron.Token) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.fromIdle, u.accessToken = fromIdle, token
}

// admitAccess checks the UE's MAC, and answers its challenge.
func (h *Hooks) admitAccess(in *inbound, u *ue) (token baron.Token, admitted bool) {
	negotiated := u.negotiated()
	if negotiated == 0 || nasHeader(in.pdu) == nas.SecurityHeaderTypePlainNas {
		return token, true
	}
	if len(in.container) == 0 {
		missing, refuse := h.policy.Shortfall(negotiated&policy.Tokens, 0)
		return token, in.from.tolerates(u, "the initial access", missing, refuse)
	}

	u.mu.Lock()
	request, err := u.session.channel.Verify(channel.Access, in.container, ngapie.FindOctets(in.pdu, idNAS))
	cte := u.session.cte
	u.mu.Unlock()
	if err == nil && !in.from.gnb.Load().id.Owns(request.Cell) {
		err = errors.New("it was meant for a cell of another gNB")
	}
	if err != nil {
		in.from.event(eventForged, u, "the initial access: %v", err)
		return token, false
	}

	h.takeOver(u)
	if request.Suspect != (ident.Cell{}) {
		in.from.recovered(u, request.Suspect, request.Cell)
	}
	if !request.Challenge.IsZero() {
		token = cte.AccessToken(request.Cell, request.Challenge, request.Sequence)
		h.events.count(eventToken)
	}
	return token, true
}

// takeOver ends whatever the AMF still has for a UE that has proved to be
// elsewhere. The AMF would otherwise turn it away, and it would lose its sessions.
func (h *Hooks) takeOver(u *ue) {
	h.abortHandover(u)
	old := u.amfUe.RanUe[access]
	if old == nil {
		return
	}
	if u.amfUe.T3550 != nil { // only its Registration Complete is missing
		u.amfUe.State[access].Set(amfcontext.Registered)
		u.amfUe.ClearRegistrationRequestData(access)
	}
	gmmcommon.StopAll5GSMMTimers(u.amfUe)
	h.releaseAtOnce(old, ngapType.CauseRadioNetworkPresentReleaseDueTo5gcGeneratedReason)
}

// turnAway releases the gNB's context without touching the UE's, unless the PDU
// is a double for a connection that the AMF has.
func (h *Hooks) turnAway(in *inbound) {
	ran, known := amfcontext.GetSelf().AmfRanFindByConn(in.from)
	id, given := ngapie.FindID(in.pdu, idRAN)
	if !known || !given || ran.RanUeFindByRanUeNgapID(id) != nil {
		return
	}
	if ranUe, err := ran.NewRanUe(id); err == nil {
		h.releaseAtOnce(ranUe, ngapType.CauseRadioNetworkPresentReleaseDueTo5gcGeneratedReason)
	}
}

// contextSetupRequest starts to follow a key chain, and tells the gNB what the
// UE negotiated.
func (a *association) contextSetupRequest(pdu []byte) (out, container []byte) {
	id, _ := amfID(pdu)
	c, known := a.hooks.adopt(id)
	if !known || c.ranUe.Ran.AnType != access {
		return pdu, nil
	}
	u, amfUe := c.ue, c.ue.amfUe
	u.mu.Lock()
	defer u.mu.Unlock()
	// At a mobility registration from idle the AMF sends the last connection's
	// K_gNB, where TS 33.501 §6.8.1.3 has a new one.
	if u.fromIdle {
		amfUe.UpdateSecurityContext(access)
		pdu = overwrite(pdu, idSecurityKey, amfUe.Kgnb)
	}
	u.chain = chain{kamf: amfUe.Kamf, hop: 1}
	copy(u.chain.start[:], ngapie.Find(pdu, idSecurityKey))
	copy(u.chain.capabilities[:], ngapie.Find(pdu, idCapabilities))
	u.forUE = nil
	if u.session.defences == 0 {
		return pdu, nil
	}
	return pdu, (&wire.Container{Defences: u.session.defences, Token: u.accessToken, ForUE: a.hooks.confirmation(u)}).Marshal()
}
