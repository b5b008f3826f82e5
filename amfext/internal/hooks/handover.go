package hooks

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

func (h *Hooks) handoverRequired(in *stock.Inbound, c stock.Connection) {
	u, required := c.UE, in.Fields()
	repair.AbortHandover(u) // one that the source has given up
	if repair.ReleaseIfChainBroken(in, c, "a handover", c.RefuseHandover) {
		return
	}
	ho := &stock.Handover{Source: c.RanUe, Tokens: defence.NewHandover(&required)}
	u.Handover = ho
	in.ToAMF()
	switch {
	case ho.Refused:
		c.RefuseHandover(stock.CauseTargetNotAllowed)
	case ho.Target != nil:
	case !u.IsHandingOver():
		u.Handover = nil // the AMF has refused it
	case !h.mover.Depart(in, u):
		repair.RefuseUnknownTarget(c)
	}
}

// handoverRequest gives the target the token. It runs in the UE's turn, inside
// the handling of Handover Required.
func (a *association) handoverRequest(pdu []byte) (out, container []byte) {
	id, _ := ngapie.AMFID(pdu)
	c, known := a.hooks.ues.Adopt(id)
	if !known || c.UE.Handover == nil {
		return pdu, nil
	}
	u, ho := c.UE, c.UE.Handover
	container, admitted := a.hooks.defences.WithHandoverRequest(&u.Defence, &ho.Tokens, a.gnb, u.CountHops())
	if ho.Target, ho.Refused = c.RanUe, !admitted; ho.Refused {
		return nil, nil
	}
	return pdu, container
}

// handoverCommand runs in the UE's turn, inside the handling of the target's
// acknowledgement.
func (a *association) handoverCommand(pdu []byte) []byte {
	id, _ := ngapie.AMFID(pdu)
	c, known := a.hooks.ues.Connection(id)
	if !known || c.UE.Handover == nil {
		return nil
	}
	return c.UE.Defence.WithHandoverCommand(&c.UE.Handover.Tokens)
}

// fromTarget handles what a handover's target may say before the UE is its own.
func fromTarget(in *stock.Inbound, target stock.Connection) {
	u := target.UE
	switch source := u.On(u.Handover.Source); in.Message {
	case ngapie.HandoverAcknowledge:
		in.ToAMF()
	case ngapie.HandoverFailure:
		if in.ToAMF(); repair.AbortIfStuck(u) {
			source.RefuseHandover(stock.CauseTargetFailure)
			return
		}
		u.Handover = nil
		target.Forget()
	case ngapie.HandoverNotify:
		if in.ToAMF(); repair.AbortIfStuck(u) {
			return
		}
		u.Handover = nil
		repair.MarkSetUp(target)
		if u.IsDefended() {
			source.Forget()
		} else {
			source.Abandon() // which may still report, as on its data usage
		}
	case ngapie.ReleaseRequest:
		repair.AbortHandover(u)
	default:
		if !u.IsDefended() {
			in.ToAMF()
		}
	}
}
