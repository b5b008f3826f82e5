package defence

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/issuer"
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Handover is the tokens of one N2 handover (BARON §4.3), of which the source's
// AMF is the CTE.
type Handover struct {
	challenge baron.Token
	// command is for the UE, and token for the target.
	command wire.Container
	token   baron.Token
	// arriving is set if another AMF is the CTE.
	arriving bool
}

// Grant is a CTE's token for a target that another AMF serves.
type Grant struct {
	Cell ident.Cell
	// Mechanism is zero if there is no token.
	Mechanism policy.Defences
	Token     baron.Token
}

// NewHandover starts from the source's container in Handover Required.
func NewHandover(required *wire.Container) Handover {
	return Handover{challenge: required.Challenge, command: wire.Container{Cell: required.Cell}}
}

// NewArrival starts from the grant of the source's AMF.
func NewArrival(g Grant) Handover {
	return Handover{command: wire.Container{Cell: g.Cell, Defences: g.Mechanism}, token: g.Token, arriving: true}
}

// Mechanism returns the one by which the target has a token, or none.
func (ho *Handover) Mechanism() policy.Defences { return ho.command.Defences }

// WithHandoverRequest returns the container that gives the target its token, and
// whether policy lets the handover go on.
func (a *AMF) WithHandoverRequest(u *UE, ho *Handover, target *issuer.GNB, hop askey.Hop) (container []byte, admitted bool) {
	negotiated := u.Negotiated()
	if negotiated == 0 {
		return nil, a.AdmitUE(u, target)
	}
	usable := negotiated & policy.Tokens & a.issuer.Entitled(target)
	if !target.Setup().ID.Owns(ho.command.Cell) {
		usable = 0
	}
	if !ho.arriving {
		a.issueToken(u, ho, usable, hop)
	}
	request := wire.Container{Defences: negotiated, Hop: hop}
	if ho.command.Defences &= usable; ho.command.Defences != 0 {
		request.Token = ho.token
	}
	if !a.toleratesUE(u, target, "the handover", policy.Tokens, ho.command.Defences) {
		return nil, false
	}
	return request.Marshal(), true
}

// Depart issues the token for a target that another AMF serves.
func (a *AMF) Depart(u *UE, ho *Handover, hop askey.Hop) Grant {
	negotiated := u.Negotiated()
	if negotiated == 0 {
		return Grant{}
	}
	a.issueToken(u, ho, negotiated&policy.Tokens, hop)
	return Grant{Cell: ho.command.Cell, Mechanism: ho.command.Defences, Token: ho.token}
}

// AdmitDeparture takes the other AMF's word of the mechanism by which its gNB has
// the token, and reports whether policy lets the handover go on.
func (a *AMF) AdmitDeparture(u *UE, ho *Handover, source *issuer.GNB, taken policy.Defences) bool {
	ho.command.Defences &= taken
	return a.toleratesUE(u, source, "the handover", policy.Tokens, ho.command.Defences)
}

// issueToken fills in the command for the UE, and the token for the target by the
// mechanism in usable, if any.
func (a *AMF) issueToken(u *UE, ho *Handover, usable policy.Defences, hop askey.Hop) {
	command := &ho.command
	command.Hop, command.Recovery = hop, outbox.Secret(a.random)
	switch {
	case usable.Has(policy.Mechanism1) && !ho.challenge.IsZero():
		ho.token = u.cte.HandoverToken(command.Cell, ho.challenge, command.Recovery)
	case usable.Has(policy.Mechanism2):
		ho.token = outbox.Secret(a.random)
		command.Token = ho.token
	default:
		return
	}
	command.Defences = usable
	a.events.Count(events.TokenIssued, 1)
}

// WithHandoverCommand returns the container that tells the UE, under K_AMF, what
// to expect of the target, or nil for a UE without defences.
func (u *UE) WithHandoverCommand(ho *Handover) []byte {
	if ho.command.Recovery.IsZero() {
		return nil
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.channel.Sign(channel.Command, &ho.command, nil)
}
