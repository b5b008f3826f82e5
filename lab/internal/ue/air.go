package ue

import (
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// Hear measures a transmitter from where the UE is, and reads its SIB1 if the
// UE can hear it and beacon is not nil.
func (u *UE) Hear(t *sim.Transmitter, beacon []byte) {
	level, audible := t.Level(u.Position)
	if !audible {
		u.lose(t)
		return
	}
	u.heard[t.Peer] = t
	u.handle(prim.Message{Kind: prim.Signal, Peer: t.Peer, Power: level})
	if sib1, err := rrc.DecodeSIB1(beacon); err == nil {
		u.areas[t.Peer], u.read[t.Peer] = sib1.TAC, time.Now()
		cell := prim.Cell{Cell: sib1.Cell, PCI: t.PCI, ARFCN: t.ARFCN}
		u.handle(prim.Message{Kind: prim.SIB1, Peer: t.Peer, Cell: cell, Data: sib1.Signed(), Container: sib1.Container})
	}
}

func (u *UE) lose(t *sim.Transmitter) {
	if u.heard[t.Peer] == nil {
		return
	}
	delete(u.heard, t.Peer)
	delete(u.areas, t.Peer)
	delete(u.read, t.Peer)
	u.handle(prim.Message{Kind: prim.SignalLost, Peer: t.Peer})
	if u.serving != nil && u.serving.Transmitter == t {
		u.raise(prim.Message{Kind: prim.LinkLost, Peer: t.Peer})
	}
}

// leave drops the UE's links. Their gNBs notice a little later.
func (u *UE) leave() {
	for _, l := range [...]*link{u.serving, u.source} {
		if l != nil {
			u.config.Medium.After(2*u.config.Timeout, func() { l.Station.Uplink(u, sim.Frame{Channel: sim.Silence, RNTI: l.rnti}) })
		}
	}
	u.serving, u.source, u.deadline = nil, nil, time.Time{}
}

// Report sends a measurement report, on which the gNB may hand the UE over.
func (u *UE) Report() {
	u.reacquire()
	u.raise(prim.Message{Kind: prim.Measure})
}

// Downlink takes a frame from the air.
func (u *UE) Downlink(from *sim.Transmitter, frame sim.Frame) {
	l := u.linkTo(from.Peer)
	switch {
	case l == nil || u.heard[from.Peer] == nil:
	case frame.Channel == sim.Setup && l.rnti == 0:
		l.rnti = frame.RNTI
		u.connected()
	case frame.RNTI != l.rnti:
	case frame.Channel == sim.NoLink:
		u.raise(prim.Message{Kind: prim.LinkLost, Peer: from.Peer})
	case frame.Channel == sim.Dedicated:
		u.raise(prim.Message{Kind: prim.Receive, Peer: from.Peer, Bearer: frame.Bearer, Data: frame.Data})
	}
}

func (u *UE) linkTo(peer uint64) *link {
	for _, l := range [...]*link{u.serving, u.source} {
		if l != nil && l.Peer == peer {
			return l
		}
	}
	return nil
}

func (u *UE) up(l *link, frame sim.Frame) {
	if frame.RNTI = l.rnti; u.heard[l.Peer] != nil {
		u.config.Medium.Up(u, l.Transmitter, frame)
	}
}

func (u *UE) sendRRC(action prim.Message) {
	u.sending = rrc.Message{Kind: action.Kind, Body: action.Data, Container: action.Container}
	if action.Kind == prim.RRCMeasurementReport {
		var report []rrc.Measurement
		for _, c := range u.Candidates() {
			report = append(report, rrc.Measurement{Cell: c.Cell.Bytes(), Level: int16(c.Power)})
		}
		const maxCellReport = 8 // TS 38.331 §6.4
		u.sending.Body = rrc.Pack(report[:min(len(report), maxCellReport)])
	}
	u.raise(prim.Message{Kind: prim.Send, Data: u.sending.Encode()})
}

func (u *UE) transmit(action prim.Message) {
	frame := sim.Frame{Bearer: action.Bearer, Data: action.Data}
	if action.Bearer == prim.Signalling {
		frame.Name, frame.Extended, frame.Plain = u.sending.Name(), len(u.sending.Container) > 1, u.sending
	}
	if l := u.linkTo(action.Peer); l != nil {
		u.up(l, frame)
	}
}

func (u *UE) deliver(action prim.Message) {
	if action.Bearer != prim.Signalling {
		u.userPacket(action.Bearer, action.Data)
		return
	}
	message, err := rrc.Decode(action.Data)
	if err != nil {
		return
	}
	event := prim.Message{Kind: message.Kind, Peer: action.Peer, Data: message.Body, Container: message.Container}
	if message.Kind == prim.RRCReconfiguration {
		commands := rrc.Unpack[rrc.Command](message.Body)
		if len(commands) != 1 {
			return
		}
		u.command = commands[0]
		u.reacquire()
		event.NCC, event.Cell.PCI, event.Cell.ARFCN = u.command.NCC, u.command.PCI, u.command.ARFCN
	}
	u.raise(event)
}
