package explore

import (
	"bytes"

	"github.com/free5gc/nas/security"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	up   = security.DirectionUplink
	down = security.DirectionDownlink
)

// laxNAS is a UE's NAS with UERANSIM's habits. It takes the last challenge and any
// Security Mode Command of its keys again, believes each plain reject, gives any
// identity to whoever asks, and answers forgeries.
type laxNAS struct {
	current, partial *nasContext
	sqn              byte
	// tmsi is zero until the UE is registered.
	tmsi byte
	// denied is a UE whose USIM a reject has made invalid.
	denied bool
}

func (p *phone) firstNAS() []byte {
	if p.nas.tmsi != 0 {
		return p.nas.current.protect(up, naspdu.Protected, plainNAS(serviceRequest, p.nas.tmsi))
	}
	p.resetNAS()
	return plainNAS(registrationRequest, initial)
}

func (p *phone) resetNAS() {
	p.forget()
	p.raise(prim.Message{Kind: prim.NASReset})
}

func (p *phone) forget() {
	p.n.contextEnded()
	p.nas.current, p.nas.tmsi = nil, 0
}

func (p *phone) reply(plain []byte) {
	if p.nas.current != nil {
		plain = p.nas.current.protect(up, naspdu.Ciphered, plain)
	}
	p.raise(prim.Message{Kind: prim.NASUplink, Data: plain})
}

func (p *phone) downlinkNAS(message []byte) {
	s, protected := &p.nas, naspdu.Header(message) != naspdu.Plain
	switch {
	case naspdu.IsSecurityModeCommand(message):
		p.securityModeCommand(message)
		return
	case protected && (s.current == nil || !s.current.verify(down, message, max(s.current.next[down], 1)-1)):
		p.reply(plainNAS(mobilityStatus))
		return
	}
	switch ies := nasIEs(message); nasType(message) {
	case authenticationRequest:
		p.authenticate(ies)
	case identityRequest:
		if bytes.Equal(ies, []byte{imei}) {
			p.n.watch.Identified(protected)
		}
		p.reply(plainNAS(identityResponse, ies...))
	case registrationAccept:
		if protected {
			s.tmsi = ies[0]
		}
	case registrationReject, serviceReject, authenticationReject:
		p.n.watch.Rejected(p.n.amf.hasSent(message, p.serving.number))
		s.denied = nasType(message) == authenticationReject || bytes.Equal(ies, []byte{illegalUE})
		p.resetNAS()
		p.raise(prim.Message{Kind: prim.RRCRelease, Peer: p.serving.peer})
	}
}

func (p *phone) authenticate(challenge []byte) {
	if len(challenge) > 0 && challenge[0] >= p.nas.sqn {
		if v := vectorOf(challenge[0]); bytes.Equal(challenge, v.challenge) {
			p.nas.sqn, p.nas.partial = challenge[0], newNASContext(v.kamf)
			p.reply(plainNAS(authenticationResponse, v.response...))
			return
		}
	}
	p.reply(plainNAS(authenticationFailure))
}

func (p *phone) securityModeCommand(message []byte) {
	s := &p.nas
	switch {
	case s.current != nil && s.current.verify(down, message, 0):
	case s.partial != nil && s.partial.verify(down, message, 0):
		p.n.contextEnded()
		s.current = newNASContext(s.partial.kamf)
		s.current.next[down] = s.partial.next[down]
	default:
		p.reply(plainNAS(mobilityStatus))
		return
	}
	p.raise(prim.Message{Kind: prim.NASKeys, Key: s.current.kamf})
	if s.current != nil {
		// It has the IMEISV.
		p.raise(prim.Message{Kind: prim.NASUplink, Data: s.current.protect(up, naspdu.Complete, plainNAS(securityModeComplete))})
	}
}
