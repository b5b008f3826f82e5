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
	"github.com/free5gc/amf/cellproof/internal/usedkeys"
	"github.com/free5gc/amf/cellproof/protocol/askey"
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
	core     *coreContext
	usedKeys usedkeys.Set
	// wary is set once a network has confirmed tokens. From then on an
	// unprotected reject is not believed, even without a context.
	wary    bool
	trouble trouble

	// connections counts them, and so numbers the present one.
	connections uint64
	state       state
	deadline    time.Time
	access      access
	serving     *link
	// abandoned has the keys of this connection's handovers that failed. No
	// other can come up again, as the chain only moves forward.
	abandoned []askey.KGNB
	// source is kept from a handover command until the target is trusted.
	source   *link
	handover handover
	fallback fallback
	// previous is a source that went on sending, whose last packets may come after
	// the target's token, until previousEnd. A fallback ends then too.
	previous    *link
	previousEnd time.Time
	// challenge is the one that the serving cell has, for mechanism 1.
	challenge baron.Token
	// expected is the token or recovery answer that the UE is waiting for.
	expected baron.Token
	held     outbox.Queue
	// overflowed counts the user packets that held had no room for, and
	// overflowNoticed those that a notice has told of.
	overflowed, overflowNoticed int
	// discarded counts those that it still had when a connection ended.
	discarded int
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
		held:         outbox.Queue{Packets: config.HeldPackets},
		usedKeys:     usedkeys.Set{Limit: rememberedKeys},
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
			t.offered = u.now
			u.out.Add(prim.Message{Kind: prim.Candidate, Peer: t.peer, Cell: t.cell, Power: t.power})
		}
	case prim.AKAChallenge:
		u.akaChallenge(event)
	case prim.NASKeys:
		u.nasKeys(event.Key)
	case prim.NASReset:
		u.setCore(nil)
		u.access.ended = true // NAS will end the connection itself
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
	case prim.SourceKept:
		u.fallback.possible = true
	default:
		if u.serving != nil && event.Peer == u.serving.peer {
			u.dispatchRRC(event)
		} else {
			u.fallbackAnswer(event)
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
		u.securityModeCommand(&container)
	case prim.RRCInformation:
		u.information(event, &container)
	case prim.RRCReconfiguration:
		u.handoverCommand(event, &container)
	case prim.RRCRelease:
		u.released(&container)
	}
}

func (u *UE) information(event prim.Message, from *wire.Container) {
	// The old gNB can put NAS of its own beside a real container, so a proof in
	// this message does not cover the rest of it.
	proved := u.cellIsProved()
	switch {
	case !from.Token.IsZero():
		u.token(from)
	case !from.Proof.IsZero():
		u.recoveryAnswer(from.Proof)
	case len(from.Sealed) > 0:
		u.nonceOutcome(from)
	case from.MAC != [16]byte{}:
		u.confirmation(event.Container)
	}
	if len(event.Data) > 0 && u.serving != nil && u.serving.peer == event.Peer {
		u.downlinkNAS(event.Data, from, proved)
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
	if lost := u.overflowed - u.overflowNoticed; lost > 0 {
		u.overflowNoticed = u.overflowed
		u.notice(prim.NoticeOverflow, "%d user packets found no room while they waited for a key", lost)
	}
	if u.previous != nil && u.now.After(u.previousEnd) {
		u.previous, u.fallback = nil, fallback{}
	}
	switch {
	case !u.deadline.IsZero() && !u.now.Before(u.deadline):
		u.fail("no answer in time")
	case u.state == arriving && !u.now.Before(u.fallback.due):
		u.targetIsSilent()
	case u.state == connected && u.core != nil && !u.core.settled() && !u.now.Before(u.core.answerDue):
		u.fail("the AMF did not answer under the new key")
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
