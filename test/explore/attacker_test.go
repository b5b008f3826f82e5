package explore

import (
	"bytes"
	"encoding/binary"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// attacker has every frame that was ever on the air.
type attacker struct {
	n        *network
	recorded []*frame
	byShape  map[shape][]*frame
	shapes   []shape
	lastPeer uint64
	// own is the connection that it last opened as a UE.
	own connection

	// As the old gNB it has the latest interim key, and the containers that it has
	// written or opened.
	oldGNB      bool
	asUE, asGNB *pdcp.Entity
	containers  []container
	// stoodIn has the connections at which it has said that the UE has arrived.
	stoodIn map[connection]bool
}

// container is one that the old gNB has. If the UE wrote it, link says on which.
type container struct {
	data []byte
	link int
}

func (a *attacker) record(f *frame) {
	a.recorded = append(a.recorded, f)
	if a.byShape[f.shape] == nil {
		a.shapes = append(a.shapes, f.shape)
	}
	a.byShape[f.shape] = append(a.byShape[f.shape], f)
	if a.asUE == nil || !pdcp.IsProtected(f.data) {
		return
	}
	opener := *a.asUE // a copy, which takes any COUNT
	if f.uplink {
		opener = *a.asGNB
	}
	if payload, err := opener.Open(f.bearer, f.data); err == nil && f.bearer != prim.Signalling {
		a.n.watch.Read()
	} else if m, ok := decodeRRC(payload); ok {
		a.containers = append(a.containers, container{m.Container, f.link})
	}
}

// overhearXn gives the old gNB what it sends to its target.
func (a *attacker) overhearXn(data []byte) {
	if !a.oldGNB {
		return
	}
	if request, err := wire.Parse(data); err == nil && request.XnStep == wire.XnRequest {
		a.useKey(request.XnKey)
		a.containers = append(a.containers,
			container{data: (&wire.Container{Token: request.Token}).Marshal()}, container{data: (&wire.Container{Defences: request.Defences}).Marshal()})
	}
}

func (a *attacker) useKey(key askey.KGNB) {
	a.asUE, a.asGNB = pdcp.New(key, pdcp.UE), pdcp.New(key, pdcp.GNB)
}

// recent picks from a list, mostly near its end.
func recent[T any](list []T, choice uint8) T {
	back := int(choice) / 4
	if choice%4 != 0 {
		back %= 2
	}
	return list[len(list)-1-back%len(list)]
}

// pick takes one of the latest frames, or first a shape, so that the rare count
// as much as the common.
func (a *attacker) pick(which, age uint8) *frame {
	switch {
	case len(a.recorded) == 0:
		return nil
	case which%4 == 0:
		return recent(a.recorded, age)
	}
	return recent(a.byShape[a.shapes[int(which/4)%len(a.shapes)]], age)
}

// inject sends a frame to the UE in the name of its cell, or to a cell: on the
// UE's connection, on one that awaits a handover, or on one of the attacker's own.
func (a *attacker) inject(f *frame, where uint8) {
	n, l := a.n, a.n.phone.serving
	if !f.uplink {
		if l != nil {
			n.watch.Impersonated(cellOf(l.cell).Cell)
			n.phone.receive(l, f)
		}
		return
	}
	to := a.destination(f, where)
	n.watch.Impersonated(cellOf(to.cell.index).Cell)
	to.cell.receive(f, to.rnti)
}

func (a *attacker) destination(f *frame, where uint8) connection {
	n, l := a.n, a.n.phone.serving
	switch c := n.cells[int(where/4)%realCells]; {
	case where%4 < 2 && l != nil:
		return connection{n.cells[l.cell], l.rnti}
	case f.shape.kind == prim.RRCSetupComplete:
		a.own = connection{c, n.newRNTI()}
	case where%4 == 2 || a.own.cell == nil:
		return connection{c, c.admitted}
	}
	return a.own
}

var forgeries = [][]byte{
	nil, plainNAS(serviceReject, illegalUE), plainNAS(serviceReject, unknownUE), plainNAS(registrationReject, illegalUE),
	plainNAS(authenticationReject), plainNAS(identityRequest, imei), plainNAS(identityRequest, suci), plainNAS(authenticationRequest, 200),
	plainNAS(registrationRequest, initial), plainNAS(authenticationResponse),
	append([]byte{0x7e, naspdu.Ciphered, 0, 0, 0, 0, 1}, plainNAS(serviceAccept)...),
	append([]byte{0x7e, naspdu.Command, 0, 0, 0, 0, 0}, plainNAS(securityModeCommand, 0)...),
}

// forge makes any message, or a user packet, from nothing.
func (a *attacker) forge(kind, contents uint8) *frame {
	f := &frame{uplink: kind%4 == 0}
	const kinds = 12
	m := prim.Message{Kind: prim.RRCInformation, Data: forgeries[int(contents)%len(forgeries)]}
	switch choice := prim.Kind(kind / 4 % kinds); {
	case choice == kinds-1:
		f.bearer, f.data = 1, []byte(preamble+"forged")
		return f
	case isRRC(prim.RRCSetupComplete + choice):
		m.Kind = prim.RRCSetupComplete + choice
	}
	switch m.Kind {
	case prim.RRCSetupComplete:
		m.Container = (&wire.Container{Defences: required.Offer()}).Marshal()
	case prim.RRCReconfiguration:
		m.Data = binary.BigEndian.AppendUint32([]byte{contents % realCells, contents / realCells % 4}, a.n.cells[contents%realCells].admitted)
	}
	f.data, f.shape = encodeRRC(m), shapeOf(f.uplink, m)
	return f
}

// seal is a forgery of the old gNB's, under the interim key. One that carries the UE's
// own container is a relay of what the UE said, and so a path from it to the cell.
func (a *attacker) seal(f *frame, choice uint8) {
	if m, ok := decodeRRC(f.data); ok {
		c := recent(a.containers, choice)
		if m.Container, f.link = c.data, c.link; choice%2 == 1 && m.Kind != prim.RRCReconfiguration {
			m.Data = nil
		}
		f.data = encodeRRC(m)
	}
	sealer := *a.asGNB
	if f.uplink {
		sealer = *a.asUE
	}
	sealed := must(sealer.Seal(f.bearer, f.data))
	for range choice % 3 { // a higher COUNT
		sealed = must(sealer.Seal(f.bearer, f.data))
	}
	f.data = sealed
}

var editNames = [...]string{"a bit flipped", "its container removed", "another's container", "another's NAS message", "its NAS header removed", "another NAS header"}

// edit changes a copy of f. In a protected frame it can only flip a bit.
func (a *attacker) edit(original *frame, how, with uint8) (edited *frame, name string) {
	f := *original
	f.data = bytes.Clone(f.data)
	m, readable := decodeRRC(f.data)
	other, _ := decodeRRC(a.pick(with, with/4).data)
	if how %= uint8(len(editNames)); !readable {
		how = 0
	}
	switch how {
	case 0:
		f.data[len(f.data)-1-int(with/2)%len(f.data)] ^= 1 << (with % 8)
		return &f, editNames[how]
	case 1:
		m.Container = nil
	case 2:
		m.Container = other.Container
	case 3:
		m.Data = other.Data
	case 4:
		m.Data = inner(m.Data)
	case 5:
		if len(m.Data) > 1 {
			m.Data[1] = with % 5
		}
	}
	f.data = encodeRRC(m)
	return &f, editNames[how]
}
