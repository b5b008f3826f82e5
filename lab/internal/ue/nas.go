package ue

import (
	"time"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"

	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// task is a NAS procedure.
type task uint8

const (
	none task = iota
	// resuming is whatever leads to a connection with a PDU session.
	resuming
	updating
	deregistering
)

const (
	// These stand for T300 and for NAS's timers, in units of the token timer.
	setupTimeouts     = 1
	procedureTimeouts = 8
)

// SwitchOn registers and opens a PDU session, also after a reject.
func (u *UE) SwitchOn() {
	u.on, u.Denied = true, false
	u.want(resuming)
}

// SwitchOff says nothing to the network, and loses the UE's context.
func (u *UE) SwitchOff() {
	u.on, u.task, u.queued = false, none, nil
	u.resetNAS()
	if u.serving != nil {
		u.raise(prim.Message{Kind: prim.RRCRelease, Peer: u.serving.Peer})
		u.leave()
	}
}

// IsOn reports whether the UE is switched on.
func (u *UE) IsOn() bool { return u.on }

// Settled reports that no NAS procedure is wanted or running.
func (u *UE) Settled() bool { return u.task == none }

// UpdateRegistration starts a mobility registration, from idle too.
func (u *UE) UpdateRegistration() {
	if u.isConnected() {
		u.start(updating)(u.nas.MobilityRegister(true))
	} else {
		u.want(updating)
	}
}

// Reauthenticate registers anew over the connection, which makes free5GC run AKA.
func (u *UE) Reauthenticate() {
	if u.isConnected() {
		u.start(resuming)(u.nas.Register(true))
	}
}

// Deregister leaves the network, and switches off.
func (u *UE) Deregister() {
	if u.isConnected() {
		u.start(deregistering)(u.nas.Deregister())
	}
}

func (u *UE) isConnected() bool { return u.serving != nil && u.serving.rnti != 0 }

// inNewArea calls for a mobility registration (TS 24.501 §5.5.1.3.2).
func (u *UE) inNewArea() bool { return u.serving != nil && u.areas[u.serving.Peer] != u.area }

// want pursues t once the actions in hand are done.
func (u *UE) want(t task) {
	if u.on && !u.Denied && u.task == none {
		u.task = t
	}
	u.config.Medium.Post(func() { u.pursue(time.Now()) })
}

// start returns a function that sends what a NAS encoder returned.
func (u *UE) start(t task) func([]byte, error) {
	return func(pdu []byte, err error) {
		if err == nil {
			u.task, u.deadline = t, time.Now().Add(procedureTimeouts*u.config.Timeout)
			u.raise(prim.Message{Kind: prim.NASUplink, Data: pdu})
		}
	}
}

// pursue connects for the task in hand, or gives up an attempt that is overdue.
func (u *UE) pursue(now time.Time) {
	switch {
	case u.task == none:
	case u.task == deregistering && (u.serving == nil || now.After(u.deadline)):
		u.SwitchOff()
	case u.serving == nil:
		u.reacquire()
		if candidates := u.Candidates(); len(candidates) > 0 {
			u.serving = &link{Transmitter: u.heard[candidates[0].Peer], cell: candidates[0].Cell}
			u.deadline = now.Add(setupTimeouts * u.config.Timeout)
			request := sim.Frame{Channel: sim.Setup, Name: "RRCSetupRequest"}
			if sTMSI, ok := u.nas.STMSI(); ok {
				request.Data = sTMSI[:]
			}
			u.up(u.serving, request)
		}
	case u.deadline.IsZero() && u.task == resuming && u.nas.Registered() && !u.Address().IsValid():
		u.start(resuming)(u.nas.EstablishSession())
	case u.deadline.IsZero():
		u.task = none // asked for while connected, so there is nothing to do
	case now.After(u.deadline):
		u.raise(prim.Message{Kind: prim.LinkLost, Peer: u.serving.Peer})
	}
}

// connected sends the first NAS message.
func (u *UE) connected() {
	u.nas.SetServing(u.serving.cell.PLMN)
	var pdu []byte
	var err error
	switch {
	case !u.nas.Registered():
		u.resetNAS()
		pdu, err = u.nas.Register(false)
	case u.task == updating || u.inNewArea():
		pdu, err = u.nas.MobilityRegister(false)
	case u.paged:
		pdu, err = u.nas.AnswerPaging()
	default:
		pdu, err = u.nas.ServiceRequest()
	}
	u.paged = false
	if err == nil {
		u.deadline = time.Now().Add(procedureTimeouts * u.config.Timeout)
		u.raise(prim.Message{Kind: prim.Connected, Peer: u.serving.Peer, Data: pdu})
	}
}

func (u *UE) resetNAS() {
	u.nas.Reset()
	u.queued = nil
	u.raise(prim.Message{Kind: prim.NASReset})
}

func (u *UE) challenge(rand [16]byte) [16]byte {
	return [16]byte(u.ask(prim.Message{Kind: prim.AKAChallenge, Cell: u.serving.cell, Data: rand[:]})[0].Data)
}

func (u *UE) downlinkNAS(pdu []byte) {
	result, err := u.nas.Receive(pdu)
	if err != nil {
		return
	}
	u.Events[result.Event]++
	if result.KAMF != nil {
		u.raise(prim.Message{Kind: prim.NASKeys, Key: *result.KAMF})
	}
	for _, reply := range result.Replies {
		if reply[1] == nas.SecurityHeaderTypePlainNas && reply[2] == nas.MsgTypeAuthenticationResponse {
			u.Challenges++
		}
		u.raise(prim.Message{Kind: prim.NASUplink, Data: reply})
	}
	if result.Session > nasue.SessionID {
		return // no task waits for a further session
	}
	switch result.Event {
	case nasue.Registered, nasue.ServiceAccepted, nasue.SessionUp:
		if result.Event == nasue.Registered {
			u.area = u.areas[u.serving.Peer]
		}
		if u.task == deregistering {
			return
		}
		if !u.Address().IsValid() {
			u.start(resuming)(u.nas.EstablishSession())
			return
		}
		u.task, u.deadline = none, time.Time{}
		u.flush()
	case nasue.Rejected:
		u.rejected(result.Cause)
	case nasue.Deregistered:
		u.SwitchOff()
	}
}

// rejected believes whatever ueext let through, as a standard UE does
// (TS 24.501 §5.5.1.2.5, §5.6.1.5).
func (u *UE) rejected(cause uint8) {
	u.resetNAS()
	switch cause {
	case nasMessage.Cause5GMMUEIdentityCannotBeDerivedByTheNetwork, nasMessage.Cause5GMMImplicitlyDeregistered, nasMessage.Cause5GMMCongestion:
		u.task = resuming
	default:
		u.Denied, u.task = true, none
	}
	u.raise(prim.Message{Kind: prim.RRCRelease, Peer: u.serving.Peer})
}
