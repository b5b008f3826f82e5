package hooks

import (
	"errors"

	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/baron"
)

// initialUEMessage is initial access from idle, and recovery at a cell other than
// the source: both end with a new key chain. No message without the UE's MAC
// reaches a defended context.
func (h *Hooks) initialUEMessage(in *stock.Inbound) {
	claimed, hasOne := stock.IdentityIn(in.PDU)
	// An initial registration would take the context's keys before AKA has run.
	if !in.RegistersAfresh() {
		for _, u := range h.candidates(in, claimed, hasOne) {
			if u == nil {
				continue
			}
			if own, done := h.accessAs(in, u, claimed); own {
				if !done {
					h.accessAsStranger(in) // it is here, so no other AMF is asked
				}
				return
			}
		}
	}
	if !hasOne || !h.accessFromElsewhere(in, claimed) {
		h.accessAsStranger(in)
	}
}

// candidates are the UEs whose MAC a first message may have. Any may be nil.
func (h *Hooks) candidates(in *stock.Inbound, claimed stock.Identity, hasOne bool) []*stock.UE {
	switch {
	case stock.IsPlainNAS(in.PDU):
		return nil
	case hasOne:
		return h.mover.Candidates(claimed)
	}
	return []*stock.UE{h.ues.Named(in)}
}

// accessAs reports whether the message was this UE's, and if it has been dealt with.
func (h *Hooks) accessAs(in *stock.Inbound, u *stock.UE, claimed stock.Identity) (own, done bool) {
	in.AwaitTurn(u)
	defer u.Turn.Unlock()
	defended := u.IsDefended()
	if !u.IsCurrent() {
		return false, false
	}
	if defended && repair.IsDoubledFirst(in) {
		return true, true
	}
	access, err := u.ProveFirst(in)
	switch {
	case errors.Is(err, defence.ErrStranger), err != nil && !defended:
		return false, false
	case err != nil:
		in.Event(events.Forged, u, "the initial access: %v", err)
		in.TurnAway()
	case !defended && !repair.CanResume(in, u):
		return true, false
	case !in.Is3GPP():
		h.resume(in, u, claimed, baron.Token{})
	case !h.defences.AdmitUE(&u.Defence, in.GNB()):
		in.NameNobody() // so that it registers afresh, and negotiates
		in.ToAMF()
	case defended && !h.defences.AdmitAccess(&u.Defence, in.GNB(), len(in.Container) > 0):
		in.TurnAway()
	default:
		token := h.defences.AnswerAccess(&u.Defence, access)
		if !u.IsIdle() {
			h.giveHeadStart(in, u, token)
		}
		if defended && !repair.TakeOverRegistered(u) {
			in.TurnAway()
			break
		}
		h.resume(in, u, claimed, token)
		h.mover.Resumed(u, claimed)
	}
	return true, true
}

// accessFromElsewhere reports whether the message was that of a UE at another AMF,
// and has been dealt with.
func (h *Hooks) accessFromElsewhere(in *stock.Inbound, claimed stock.Identity) (done bool) {
	u, token, err := h.mover.Fetch(in, claimed, func(u *stock.UE, token baron.Token) {
		if !in.RegistersAfresh() {
			h.giveHeadStart(in, u, token)
		}
	})
	if errors.Is(err, namf.ErrSpent) {
		in.TurnAway()
		return true
	}
	if err != nil {
		return false
	}
	defer u.Turn.Unlock()
	defer h.mover.Fetched(u, claimed)
	switch {
	case in.RegistersAfresh():
		return false // the new context will supersede this one
	case h.defences.AdmitAccess(&u.Defence, in.GNB(), len(in.Container) > 0):
		h.resume(in, u, stock.Identity{}, token)
	default:
		in.TurnAway()
	}
	return true
}

// accessAsStranger leaves the message to the AMF, which gives it to whichever
// context it names. If that is defended, or the sender is, the AMF finds none: it
// asks for the UE's identity, or tells it to register.
func (h *Hooks) accessAsStranger(in *stock.Inbound) {
	if len(in.Container) > 0 {
		in.NameNobody()
	} else if u := h.ues.Named(in); u != nil {
		if h.accessUndefended(in, u) {
			return
		}
		in.NameNobody()
	}
	in.ToAMF()
}

func (h *Hooks) accessUndefended(in *stock.Inbound, u *stock.UE) (done bool) {
	in.AwaitTurn(u)
	defer u.Turn.Unlock()
	if u.IsDefended() || in.Is3GPP() && h.defences.Lacks(&u.Defence) {
		return false
	}
	defer settle(u)
	u.Resume(in)
	return true
}

// resume has the AMF take a UE that has proved itself. The caller has its turn.
func (h *Hooks) resume(in *stock.Inbound, u *stock.UE, claimed stock.Identity, token baron.Token) {
	defer settle(u)
	u.Used(claimed.TMSI)
	repair.NameUE(in, u)
	chain := repair.ChainOf(u)
	if !in.Is3GPP() {
		u.Resume(in)
		repair.KeepChain(u, chain)
		return
	}
	if u.IsDefended() {
		report := in.Fields()
		h.defences.TakeReport(in.GNB(), u.SUPI(), &report)
	}
	u.EndSetup()
	u.Defence.HoldToken(token)
	defer u.Defence.HoldToken(baron.Token{})
	u.Resume(in)
	repair.RenewKey(u, chain)
}

// contextSetupRequest starts to follow a key chain, and tells the gNB what the
// UE negotiated.
func (a *association) contextSetupRequest(pdu []byte) (out, container []byte) {
	h := a.hooks
	id, _ := ngapie.AMFID(pdu)
	c, known := h.ues.Adopt(id)
	if !known || !c.Is3GPP() {
		return pdu, nil
	}
	// The AMF takes a context from a stock AMF with no Security Mode Complete.
	if !h.defences.AdmitUE(&c.UE.Defence, a.gnb) {
		repair.GuardSetup(c, h.setupLimit())
		return nil, nil
	}
	pdu = repair.WithFreshKey(pdu, c.UE)
	c.UE.StartChain(pdu)
	if container = h.defences.WithContextSetup(&c.UE.Defence, a.gnb); container != nil {
		repair.GuardSetup(c, h.setupLimit())
	}
	return pdu, container
}
