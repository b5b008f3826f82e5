package defence

import (
	"errors"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/issuer"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Access is a UE's request from idle (BARON §4.3), or its recovery at a cell
// other than the source (§4.6), with its MAC checked.
type Access struct{ request wire.Container }

// Freshness is what a first NAS message's own MAC shows.
type Freshness int

const (
	// Unproved is a plain message, a wrong MAC, or a COUNT before the last.
	Unproved Freshness = iota
	// Spent is the last message that the AMF accepted, again.
	Spent
	// Fresh has the UE's MAC, and a COUNT from which no K_gNB has come.
	Fresh
	// Unkeyed is any message while the UE's NAS keys are being replaced.
	Unkeyed
)

// ErrStranger reports that nothing shows a message to be this UE's. It may well be
// that of another, which had the same 5G-TMSI before the AMF restarted.
var ErrStranger = errors.New("it lacks the UE's MAC")

var errSpent = errors.New("its NAS COUNT has been used")

// ProveAccess checks a first NAS message and its container, which are good once,
// and at one gNB. Without a container, the message's own MAC is the proof. checkNAS
// gets the whole NAS COUNT if the UE has signed that, and otherwise 0.
//
// Any error but [ErrStranger] is about a message that the UE did send. It must get
// no reject, as a cell would sign that, and the UE would give up its context.
func (u *UE) ProveAccess(at ident.GNB, container, nasMessage []byte, checkNAS func(count uint32) Freshness) (Access, error) {
	if len(container) == 0 || u.Negotiated() == 0 {
		switch checkNAS(0) {
		case Fresh:
			return Access{}, nil
		case Spent:
			return Access{}, errSpent
		default:
			return Access{}, ErrStranger
		}
	}
	u.mu.Lock()
	request, err := u.channel.Verify(channel.Access, container, nasMessage)
	u.mu.Unlock()
	switch freshness := checkNAS(request.Count); {
	case errors.Is(err, channel.ErrReplayed):
	case err != nil && (freshness == Unproved || freshness == Unkeyed):
		err = ErrStranger
	case err != nil: // the UE's message, with another container
	case !at.Owns(request.Cell):
		err = errors.New("it was meant for a cell of another gNB")
	case freshness == Unproved || freshness == Spent:
		err = errSpent
	}
	return Access{request}, err
}

// AdmitAccess reports whether policy lets the UE come from idle at this gNB,
// with or without a container.
func (a *AMF) AdmitAccess(u *UE, at *issuer.GNB, hasContainer bool) bool {
	var usable policy.Defences
	if hasContainer {
		usable = a.issuer.Entitled(at)
	}
	return a.toleratesUE(u, at, "the initial access", policy.Tokens, usable)
}

// AnswerAccess returns the token for the UE's challenge, if it made one.
func (a *AMF) AnswerAccess(u *UE, access Access) (token baron.Token) {
	if request := &access.request; !request.Challenge.IsZero() {
		u.mu.Lock()
		defer u.mu.Unlock()
		token = u.cte.AccessToken(request.Cell, request.Challenge, request.Sequence)
		a.events.Count(events.TokenIssued, 1)
	}
	return token
}

// HeadStart returns the container, but for its key, that gives a gNB the token for
// this challenge ahead of [AMF.WithContextSetup], or nil if that would give none.
func (a *AMF) HeadStart(u *UE, at *issuer.GNB, challenge, token baron.Token) *wire.Container {
	negotiated := u.Negotiated()
	if token.IsZero() || !negotiated.Has(a.issuer.Entitled(at)&policy.Tokens) {
		return nil
	}
	return &wire.Container{Defences: negotiated, Challenge: challenge, Token: token}
}

// HoldToken keeps the token for [AMF.WithContextSetup]. The zero Token ends that.
func (u *UE) HoldToken(token baron.Token) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.waiting = nil; !token.IsZero() {
		u.waiting = &waiting{accessToken: token}
	}
}

// WithContextSetup returns the container that tells a gNB what its new UE has
// negotiated, with the token of its access, or nil for a UE without defences.
func (a *AMF) WithContextSetup(u *UE, at *issuer.GNB) []byte {
	u.mu.Lock()
	defer u.mu.Unlock()
	token := u.takeWaiting().accessToken
	if u.defences == 0 {
		return nil
	}
	setup := wire.Container{Defences: u.defences, ForUE: a.confirmation(u)}
	if a.issuer.Entitled(at).Has(policy.Tokens) {
		setup.Token = token
	}
	return setup.Marshal()
}

// TakeReport records that a UE is back in one of this gNB's cells from a rogue
// that claimed another, if the container says so. supi may be empty.
func (a *AMF) TakeReport(from *issuer.GNB, supi string, report *wire.Container) {
	if report.Suspect != (ident.Cell{}) && a.issuer.Entitled(from) != 0 && from.Setup().ID.Owns(report.Cell) {
		a.events.Suspect(from, supi, report.Suspect, report.Cell)
	}
}
