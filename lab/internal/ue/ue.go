// Package ue is the lab's UE: a host for ueext, with real NAS above it and the
// simulated radio below.
package ue

import (
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/ueext"
)

// Config describes a UE.
type Config struct {
	ueext.Config
	Name   string
	USIM   nasue.Config
	Medium *sim.Medium
}

// UE is one UE. Once switched on, it keeps trying to have a PDU session.
type UE struct {
	Position sim.Position
	// Via is the kind of handover that its gNB should choose for it.
	Via prim.Kind
	// Notices counts its state machine's notices by name.
	Notices map[string]int
	// Events counts what NAS has seen. Challenges counts those it answered.
	Events     map[nasue.Event]int
	Challenges int
	// Disconnects counts its returns to idle.
	Disconnects int
	// Pagings counts those that it answered.
	Pagings int
	// Overflows counts the packets that found its queue full while it was idle.
	Overflows int
	// Denied is set by a reject after which a UE stops trying.
	Denied bool
	// OnReply hears the sequence number of each ping that is answered.
	OnReply func(sequence uint16)
	// OnPacket gets every other IP packet.
	OnPacket func(session uint8, packet []byte)

	config  Config
	machine *ueext.UE
	nas     *nasue.UE
	heard   map[uint64]*sim.Transmitter
	// areas has each transmitter's tracking area, and area is the one that the
	// UE last registered in.
	areas map[uint64]uint32
	area  uint32
	// read has when each transmitter's SIB1 was last read.
	read map[uint64]time.Time
	// serving is nil in idle. source is kept during a handover.
	serving, source *link
	// command is the handover command being handled.
	command rrc.Command
	sending rrc.Message

	on bool
	// task is the NAS procedure that is wanted or running, and deadline when
	// the attempt at it is given up.
	task     task
	deadline time.Time
	// lastEvent is when the state machine last had anything to time.
	lastEvent time.Time
	// paged is set from a paging message to its answer.
	paged    bool
	queued   []prim.Message
	lastPing uint16
}

// link is the UE's end of a connection.
type link struct {
	*sim.Transmitter
	cell prim.Cell
	// rnti is zero until RRC Setup.
	rnti uint32
}

// New makes a UE that is switched off.
func New(config Config) (*UE, error) {
	u := &UE{
		Via: prim.StartN2Handover, Notices: map[string]int{}, Events: map[nasue.Event]int{},
		OnReply: func(uint16) {}, OnPacket: func(uint8, []byte) {},
		config: config, heard: map[uint64]*sim.Transmitter{}, areas: map[uint64]uint32{}, read: map[uint64]time.Time{},
	}
	var err error
	if u.machine, err = ueext.New(config.Config); err != nil {
		return nil, err
	}
	config.USIM.Challenge, config.USIM.Lax = u.challenge, true
	u.nas, err = nasue.New(config.USIM)
	return u, err
}

// Name returns the UE's name in traces.
func (u *UE) Name() string { return u.config.Name }

// Serving returns the transmitter that the UE is on and its RNTI there, if any.
func (u *UE) Serving() (*sim.Transmitter, uint32) {
	if u.serving == nil {
		return nil, 0
	}
	return u.serving.Transmitter, u.serving.rnti
}

// Status returns ueext's description of the UE.
func (u *UE) Status() string { return u.ask(prim.Message{Kind: prim.Status})[0].Text }

// Candidates returns the transmitters that the UE would use, strongest first.
func (u *UE) Candidates() []prim.Message { return u.ask(prim.Message{Kind: prim.Survey}) }

// Tick runs the timers, if any can be running.
func (u *UE) Tick(now time.Time) {
	if u.task != none || now.Sub(u.lastEvent) < 2*procedureTimeouts*u.config.Timeout {
		u.handle(prim.Message{Kind: prim.Tick})
		u.pursue(now)
	}
}

func (u *UE) ask(event prim.Message) []prim.Message { return u.machine.Handle(time.Now(), event) }

func (u *UE) raise(event prim.Message) {
	u.lastEvent = time.Now()
	u.handle(event)
}

func (u *UE) handle(event prim.Message) {
	for _, action := range u.ask(event) {
		u.act(action)
	}
}

func (u *UE) act(action prim.Message) {
	switch action.Kind {
	case prim.Notice:
		u.Notices[action.Name]++
		u.config.Medium.OnNotice(u.Name(), action)
		if action.Name == prim.NoticeHandoverDone && u.inNewArea() && u.task == none {
			u.UpdateRegistration()
		}
	case prim.Transmit:
		u.transmit(action)
	case prim.Deliver:
		u.deliver(action)
	case prim.NASDownlink:
		u.downlinkNAS(action.Data)
	case prim.Access:
		u.source, u.serving = u.serving, &link{u.heard[action.Peer], action.Cell, u.command.RNTI}
		u.up(u.serving, sim.Frame{Channel: sim.Access, Name: "random access"})
		u.raise(prim.Message{Kind: prim.SourceKept})
	case prim.Return:
		u.source, u.serving = nil, u.source
	case prim.Disconnect:
		u.Disconnects++
		u.leave()
	case prim.Resume:
		u.want(resuming)
	case prim.Reauthenticate:
		u.nas.Reset()
		u.want(resuming)
	case prim.Register:
		u.UpdateRegistration()
	case prim.TrustChanged: // the lab's UEs have no storage
	default:
		u.sendRRC(action)
	}
}
