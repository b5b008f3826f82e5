// Package ueext is the UE's half of Cellproof: it verifies SIB1, keeps the AS
// key chain, checks tokens at handover and initial access, recovers from a
// rogue cell, and binds 5G-AKA to the serving network.
//
// It does no I/O. A host, such as the lab's UE or patched UERANSIM, raises
// events and carries out actions as package prim describes.
package ueext

import (
	"bytes"
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/snaka"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// state is where the UE's connection stands.
type state uint8

const (
	idle      state = iota
	accessing       // connected from idle; the cell has yet to prove itself
	connected
	arriving   // at a handover's target, which has yet to prove itself
	rekeying   // under the interim key of an Xn handover
	recovering // back at the source, which has yet to answer
)

var stateNames = [...]string{"idle", "accessing", "connected", "arriving", "rekeying", "recovering"}

var noCell ident.Cell

// UE is the state of one UE. It is not safe for concurrent use.
type UE struct {
	config Config
	now    time.Time
	out    outbox.Outbox

	verifier     *hibs.Verifier
	transmitters map[uint64]*transmitter
	bars         map[uint64]bar

	// core is the context under the present K_AMF, if there is one.
	core *coreContext
	// wary is set once a network has confirmed tokens. From then on an
	// unprotected reject is not believed, even without a context.
	wary           bool
	failedAccesses int
	// displaced is set from a detection until the UE is served again, and
	// suspect is the cell to report then.
	displaced bool
	suspect   ident.Cell

	state    state
	deadline time.Time
	serving  *link
	// source is kept from a handover command until the target is trusted.
	source   *link
	handover handover
	// challenge is the one that the serving cell has, for mechanism 1.
	challenge baron.Token
	// expected is the token or recovery answer that the UE is waiting for.
	expected baron.Token
	held     outbox.Queue
}

// New returns an idle UE that has heard no cell.
func New(config Config) (*UE, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	return &UE{
		config:       config,
		verifier:     hibs.NewVerifier(config.Trust, config.ClockTolerance),
		transmitters: map[uint64]*transmitter{},
		bars:         map[uint64]bar{},
	}, nil
}

// Trust returns the trust store, with the roots learnt since [New].
func (u *UE) Trust() hibs.Trust { return u.verifier.Trust() }

// Handle takes one event and returns the actions that follow from it.
func (u *UE) Handle(now time.Time, event prim.Message) []prim.Message {
	u.now = now
	u.dispatch(event)
	return u.out.Take()
}

func (u *UE) dispatch(event prim.Message) {
	switch event.Kind {
	case prim.Tick:
		u.tick()
	case prim.Status:
		u.out.Add(prim.Message{Kind: prim.Status, Text: u.status()})
	case prim.SIB1:
		u.sib1(event)
	case prim.OtherSI:
		u.otherSI(event)
	case prim.Signal:
		u.hear(event.Peer, event.Power)
	case prim.SignalLost:
		delete(u.transmitters, event.Peer)
	case prim.Survey:
		for _, t := range u.candidates() {
			u.out.Add(prim.Message{Kind: prim.Candidate, Peer: t.peer, Cell: t.cell, Power: t.power})
		}
	case prim.AKAChallenge:
		u.akaChallenge(event)
	case prim.NASKeys:
		u.nasKeys(event.Key)
	case prim.NASReset:
		u.nasReset()
	case prim.Connected:
		u.connect(event)
	case prim.NASUplink:
		u.uplinkNAS(event)
	case prim.Measure:
		u.measure()
	case prim.Send:
		u.send(event)
	case prim.Receive:
		u.receive(event)
	case prim.LinkLost:
		u.linkLost(event.Peer)
	default:
		if u.serving != nil && event.Peer == u.serving.peer {
			u.dispatchRRC(event)
		}
	}
}

func (u *UE) dispatchRRC(event prim.Message) {
	// An unreadable container counts as none, and policy decides the rest.
	container, err := wire.Parse(event.Container)
	if err != nil {
		u.notice(prim.NoticeDropped, "%v", err)
	}
	switch event.Kind {
	case prim.RRCSecurityModeCommand:
		u.securityModeCommand()
	case prim.RRCInformation:
		u.information(event, &container)
	case prim.RRCReconfiguration:
		u.handoverCommand(event, &container)
	case prim.RRCRelease:
		u.released()
	}
}

func (u *UE) information(event prim.Message, from *wire.Container) {
	switch {
	case !from.Token.IsZero():
		u.token(from.Token)
	case !from.Proof.IsZero():
		u.recoveryAnswer(from.Proof)
	case len(from.Sealed) > 0:
		u.nonceOutcome(from)
	case from.MAC != [16]byte{}:
		u.confirmation(event.Container)
	}
	if len(event.Data) > 0 && u.serving != nil && u.serving.peer == event.Peer {
		u.downlinkNAS(event.Data)
	}
}

// akaChallenge never offers plain RAND to a bound UE, which would let a false
// serving network undo the binding.
func (u *UE) akaChallenge(event prim.Message) {
	forUSIM := bytes.Clone(event.Data)
	if u.config.BoundAKA && len(forUSIM) == 16 {
		r1 := snaka.Bind(event.Cell.PLMN.ServingNetworkName(), [16]byte(forUSIM))
		forUSIM = r1[:]
	}
	u.out.Add(prim.Message{Kind: prim.AKAChallenge, Data: forUSIM})
}

// enter changes state, and sets the timer in units of the token timer.
func (u *UE) enter(s state, timeouts time.Duration) {
	u.state, u.deadline = s, time.Time{}
	if timeouts > 0 {
		u.deadline = u.now.Add(timeouts * u.config.Timeout)
	}
	u.held.Replay(u.dispatch)
}

func (u *UE) tick() {
	if !u.deadline.IsZero() && !u.now.Before(u.deadline) {
		u.fail("no answer in time")
	}
}

// fail ends whatever the UE is waiting for.
func (u *UE) fail(why string) {
	switch u.state {
	case accessing:
		u.accessFailed(u.serving.peer, why)
	case arriving:
		u.targetFailed(why)
	case rekeying, recovering, connected:
		u.notice(prim.NoticeDropped, "connection given up while %s: %s", stateNames[u.state], why)
		u.disconnect(prim.Resume)
	}
}

func (u *UE) linkLost(peer uint64) {
	switch {
	case u.state == idle && u.wary:
		u.accessFailed(peer, "the cell did not take the UE")
	case u.state == idle:
		u.disconnect(prim.Resume)
	case peer == u.serving.peer:
		u.fail("the radio link failed")
	}
}

// released believes a cell only once that has proved itself.
func (u *UE) released() {
	if u.state == accessing || u.state == arriving {
		u.fail("the cell released the UE")
	} else {
		u.disconnect(0)
	}
}

// disconnect goes idle, and tells NAS what to do next, if anything.
func (u *UE) disconnect(then prim.Kind) {
	u.serving, u.source, u.handover, u.expected = nil, nil, handover{}, baron.Token{}
	u.held = outbox.Queue{}
	u.enter(idle, 0)
	u.out.Add(prim.Message{Kind: prim.Disconnect})
	if then != 0 {
		u.out.Add(prim.Message{Kind: then})
	}
}

func (u *UE) toCell(kind prim.Kind, data, container []byte) {
	u.out.Add(prim.Message{Kind: kind, Peer: u.serving.peer, Data: data, Container: container})
}

func (u *UE) notice(name, format string, args ...any) {
	notice := prim.Message{Kind: prim.Notice, Name: name, Text: fmt.Sprintf(format, args...)}
	if u.serving != nil {
		notice.Peer, notice.Cell = u.serving.peer, u.serving.cell
	}
	u.out.Add(notice)
}

// tolerates reports a shortfall, if there is one, and whether to go on.
func (u *UE) tolerates(who string, missing policy.Defences, refuse bool) bool {
	switch {
	case refuse:
		u.notice(prim.NoticeDowngradeRefused, "%s lacks %v", who, missing)
	case missing != 0:
		u.notice(prim.NoticeDowngradeServed, "%s lacks %v", who, missing)
	}
	return !refuse
}
