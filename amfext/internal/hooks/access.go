package hooks

import (
	"bytes"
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
	claimed, hasOne := identityIn(in.pdu)
	switch u := h.ues.withTMSI(claimed.tmsi); {
	case hasOne && isDouble(in):
	case hasOne && !claimed.isOurs():
		h.accessFromElsewhere(in, claimed)
	case !hasOne || u == nil:
		in.toAMF()
	default:
		u.turn.Lock()
		defer u.turn.Unlock()
		if token, admitted := h.admitAccess(in, u); admitted {
			h.resume(in, u, token)
		} else {
			h.turnAway(in)
		}
	}
}

// isDouble reports that the PDU has opened its connection already. The AMF would
// replace that with a new one, of which the gNB knows nothing.
func isDouble(in *inbound) bool {
	ran, known := amfcontext.GetSelf().AmfRanFindByConn(in.from)
	if id, given := ngapie.FindID(in.pdu, idRAN); known && given {
		opened := ran.RanUeFindByRanUeNgapID(id)
		return opened != nil && bytes.Contains(opened.InitialUEMessage, ngapie.FindOctets(in.pdu, idNAS))
	}
	return false
}

// resume has the AMF take a UE from idle. The caller has its turn.
func (h *Hooks) resume(in *inbound, u *ue, token baron.Token) {
	defer h.settle(connection{ue: u})
	u.endSetup()
	u.setAccess(true, token)
	defer u.setAccess(false, baron.Token{})
	// The AMF looks for the UE by this IE alone, which a UE leaves out, or has
	// from its old AMF, in a new tracking area.
	in.pdu = overwrite(in.pdu, idSTMSI, sTMSIOf(u.amfUe))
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
	if u.negotiated() == 0 || nasHeader(in.pdu) == nas.SecurityHeaderTypePlainNas {
		return token, true
	}
	if len(in.container) == 0 {
		return token, in.from.toleratesUE(u, "the initial access", policy.Tokens, 0)
	}
	token, err := h.answerAccess(u, in.from.gnb.Load().id, in.container, ngapie.FindOctets(in.pdu, idNAS))
	if err != nil {
		if !errors.Is(err, errNotRegistered) {
			in.from.event(eventForged, u, "the initial access: %v", err)
		}
		return token, false
	}
	in.from.noteSuspect(u, in.fields())
	return token, true
}

var errNotRegistered = errors.New("the UE is not registered")

// answerAccess is the closest trusted entity's part, at whichever AMF's gNB the
// UE is. The caller has the UE's turn.
func (h *Hooks) answerAccess(u *ue, at ident.GNB, container, nasMessage []byte) (token baron.Token, err error) {
	u.mu.Lock()
	request, err := u.session.channel.Verify(channel.Access, container, nasMessage)
	cte := u.session.cte
	u.mu.Unlock()
	if err != nil {
		return token, err
	}
	if !at.Owns(request.Cell) {
		return token, errors.New("it was meant for a cell of another gNB")
	}
	if h.takeOver(u); !u.amfUe.State[access].Is(amfcontext.Registered) {
		// It left in the middle of AKA or deregistration, where the AMF would
		// ignore whatever it says from now on.
		gmmcommon.RemoveAmfUe(u.amfUe, true)
		h.ues.drop(u)
		return token, errNotRegistered
	}
	if !request.Challenge.IsZero() {
		token = cte.AccessToken(request.Cell, request.Challenge, request.Sequence)
		h.events.count(eventToken)
	}
	return token, nil
}

// takeOver ends whatever the AMF still has for a UE that has proved to be
// elsewhere. The AMF would otherwise turn it away, and it would lose its sessions.
func (h *Hooks) takeOver(u *ue) {
	h.abortHandover(u)
	u.concludeRegistration()
	if old := u.amfUe.RanUe[access]; old != nil {
		gmmcommon.StopAll5GSMMTimers(u.amfUe)
		h.releaseAtOnce(old, ngapType.CauseRadioNetworkPresentReleaseDueTo5gcGeneratedReason)
	}
}

// turnAway releases the gNB's context without touching the UE's, or any other
// that has this ID.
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
	a.hooks.guardSetup(c)
	return pdu, (&wire.Container{Defences: u.session.defences, Token: u.accessToken, ForUE: a.hooks.confirmation(u)}).Marshal()
}
