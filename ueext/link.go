package ueext

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// link is the connection to one transmitter, with its keys.
type link struct {
	peer uint64
	cell prim.Cell
	// unverified is a cell that the UE settled for, and verified one whose
	// signature held when it was chosen.
	unverified, verified bool
	// signs is set if the cell says that it signs its answers.
	signs bool
	// plain is set if policy lets user packets go without AS security.
	plain bool

	chain askey.Chain
	// bearers is nil until the Security Mode Command has verified.
	bearers *pdcp.Entity
	// completing is set while the Security Mode Complete has yet to go out.
	completing bool
}

func (u *UE) newLink(peer uint64) *link {
	l := &link{peer: peer}
	t := u.transmitters[peer]
	if t != nil {
		l.cell = t.cell
	}
	l.verified = u.wasChosen(t)
	if l.unverified = u.config.Policy.SIB1 != policy.Off && !l.verified; l.unverified {
		u.out.Add(prim.Message{Kind: prim.Notice, Name: prim.NoticeUnverifiedCell, Peer: peer, Cell: l.cell, Text: l.cell.String()})
	}
	return l
}

func (l *link) userFramesSent() (frames uint32) {
	for bearer := uint8(1); bearer <= prim.MaxBearer; bearer++ {
		sent, _ := l.bearers.Counts(bearer)
		frames += sent
	}
	return frames
}

// userLink returns the link that may carry user packets now, if any. That is
// never one to a cell that has yet to prove itself, or under an interim key.
func (u *UE) userLink() *link {
	switch {
	case u.state == connected && (u.serving.bearers != nil || u.serving.plain):
		return u.serving
	case u.state == arriving && u.sourceCarriesPackets():
		return u.source
	case u.state == recovering && u.sourceCarriesPackets():
		return u.serving
	}
	return nil
}

func (u *UE) send(event prim.Message) {
	if u.state == idle {
		return
	}
	l := u.serving
	if event.Bearer != prim.Signalling {
		if l = u.userLink(); l == nil {
			if !u.held.Hold(event) {
				u.overflowed++
			}
			return
		}
	} else if f := &u.fallback; f.asking {
		l, f.asking = f.source, false
	}
	var frame []byte
	var err error
	switch {
	case l.bearers == nil:
		frame = bytes.Clone(event.Data)
	case l.completing && event.Bearer == prim.Signalling:
		frame, err = l.bearers.Sign(event.Data)
		l.completing = false
	default:
		frame, err = l.bearers.Seal(event.Bearer, event.Data)
	}
	if err != nil {
		u.notice(prim.NoticeDropped, "%v", err)
		return
	}
	u.out.Add(prim.Message{Kind: prim.Transmit, Peer: l.peer, Bearer: event.Bearer, Data: frame})
}

// linkFor returns the link on which a frame may come now, if any.
func (u *UE) linkFor(frame prim.Message) *link {
	switch source := u.fallbackLink(frame); {
	case source != nil:
		return source
	case frame.Bearer == prim.Signalling:
		return u.serving
	case u.config.MakeBeforeBreak && u.previous != nil && u.previous.peer == frame.Peer:
		return u.previous
	}
	return u.userLink()
}

func (u *UE) receive(event prim.Message) {
	l := u.linkFor(event)
	if l == nil || l.peer != event.Peer {
		return
	}
	payload, err := u.open(l, event.Bearer, event.Data)
	if err != nil {
		u.notice(prim.NoticeDropped, "%v", err)
		// Whoever answers for the target without its key is not the target.
		if u.state == arriving && l == u.serving {
			u.failAs(caught, "its answer is not under the new key")
		}
		return
	}
	if !u.fallback.isDoubled(l, event.Bearer) {
		u.out.Add(prim.Message{Kind: prim.Deliver, Peer: l.peer, Bearer: event.Bearer, Data: payload})
	}
}

func (u *UE) open(l *link, bearer uint8, frame []byte) ([]byte, error) {
	switch {
	case l.bearers != nil:
		return l.bearers.Open(bearer, frame)
	case !pdcp.IsProtected(frame):
		return bytes.Clone(frame), nil
	case u.core == nil || !u.core.keyUnused:
		return nil, pdcp.ErrIntegrity
	}
	// The first protected frame is the Security Mode Command (TS 38.331 §5.3.4).
	chain := askey.NewChain(u.core.kamf, u.core.keyCount)
	bearers := pdcp.New(chain.Key, pdcp.UE)
	payload, err := bearers.Open(bearer, frame)
	if err == nil {
		l.chain, l.bearers, l.completing = chain, bearers, true
		u.core.keyUnused = false
	}
	return payload, err
}

func (u *UE) securityModeCommand(from *wire.Container) {
	if u.serving.completing {
		u.serving.signs = from.Features.Has(wire.SignedAnswers)
		u.toCell(prim.RRCSecurityModeComplete, nil, u.withNewChallenge().Marshal())
		u.checkAccess()
	}
}
