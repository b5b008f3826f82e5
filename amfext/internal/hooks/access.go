package hooks

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/protocol/baron"
)

// initialUEMessage is initial access from idle, and recovery at a cell other than
// the source: both end with a new key chain.
func (h *Hooks) initialUEMessage(in *stock.Inbound) {
	claimed, hasOne := stock.IdentityIn(in.PDU)
	switch u := h.ues.WithTMSI(claimed.TMSI); {
	case hasOne && repair.IsDoubledFirst(in):
	case hasOne && !claimed.IsOurs():
		h.accessFromElsewhere(in, claimed)
	case !hasOne || u == nil:
		in.ToAMF()
	default:
		u.Turn.Lock()
		defer u.Turn.Unlock()
		if token, admitted := h.admitAccess(in, u); admitted {
			h.resume(in, u, token)
		} else {
			in.TurnAway()
		}
	}
}

// admitAccess checks the UE's MAC, and answers its challenge.
func (h *Hooks) admitAccess(in *stock.Inbound, u *stock.UE) (token baron.Token, admitted bool) {
	if u.Defence.Negotiated() == 0 {
		return token, true
	}
	if len(in.Container) == 0 {
		return token, h.defences.AdmitAccess(&u.Defence, in.GNB(), false)
	}
	access, err := u.Defence.VerifyAccess(in.GNB().Setup().ID, in.Container, in.NAS())
	if err != nil {
		in.Event(events.Forged, u, "the initial access: %v", err)
		return token, false
	}
	if !h.defences.AdmitAccess(&u.Defence, in.GNB(), true) || !repair.TakeOverRegistered(u) {
		return token, false
	}
	return h.defences.AnswerAccess(&u.Defence, access), true
}

// accessFromElsewhere serves another AMF's UE. If that AMF does not give it up,
// this one's own reject tells the UE to authenticate afresh.
func (h *Hooks) accessFromElsewhere(in *stock.Inbound, claimed stock.Identity) {
	u, token := h.mover.Fetch(in, claimed)
	if u == nil {
		in.ToAMF()
		return
	}
	defer u.Turn.Unlock()
	h.resume(in, u, token)
	h.mover.Fetched(u, claimed)
}

// resume has the AMF take a UE from idle. The caller has its turn.
func (h *Hooks) resume(in *stock.Inbound, u *stock.UE, token baron.Token) {
	defer settle(u)
	if u.Defence.Negotiated() != 0 {
		report := in.Fields()
		h.defences.TakeReport(in.GNB(), u.SUPI(), &report)
	}
	u.EndSetup()
	u.Defence.HoldToken(token)
	defer u.Defence.HoldToken(baron.Token{})
	repair.NameUE(in, u)
	u.Resume(in)
}

// contextSetupRequest starts to follow a key chain, and tells the gNB what the
// UE negotiated.
func (a *association) contextSetupRequest(pdu []byte) (out, container []byte) {
	h := a.hooks
	id, _ := stock.AMFID(pdu)
	c, known := h.ues.Adopt(id)
	if !known || !c.Is3GPP() {
		return pdu, nil
	}
	pdu = repair.WithFreshKey(pdu, c.UE)
	c.UE.StartChain(pdu)
	if container = h.defences.WithContextSetup(&c.UE.Defence, a.gnb); container != nil {
		repair.GuardSetup(c, h.setupLimit())
	}
	return pdu, container
}
