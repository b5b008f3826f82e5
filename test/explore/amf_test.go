package explore

import (
	"bytes"
	"errors"

	"github.com/free5gc/nas/security"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// amf models the hooked AMF under require, for one subscriber.
type amf struct {
	n      *network
	chosen policy.Defences
	// sqn is the home network's, and outlasts a restart.
	sqn, lastTMSI  byte
	ue             *registration
	authenticating map[connection]*authentication
	// rejects has the UE's latest link at the time of each reject.
	rejects map[string]int
	// atSMF has the Initial Context Setups that follow a head start once time passes.
	atSMF []func()
}

type connection struct {
	cell *cell
	rnti uint32
}

func (c connection) raise(kind prim.Kind, m prim.Message) {
	m.Kind, m.UE = kind, c.rnti
	c.cell.raise(m)
}

type authentication struct {
	vector
	// nas is set once the response was right.
	nas *nasContext
}

// registration is the UE's context, with its one session.
type registration struct {
	*nasContext
	tmsi     byte
	channel  channel.Channel
	at       connection
	nh       askey.KGNB
	hop      askey.Hop
	handover *n2Handover
}

func (a *amf) handle(from connection, m prim.Message) {
	fields, _ := wire.Parse(m.Container)
	switch m.Kind {
	case prim.NGSetupRequest:
		from.raise(prim.NGSetupResponse, prim.Message{Container: (&wire.Container{Defences: a.chosen}).Marshal()})
	case prim.NGPrivate:
		a.private(from, &fields)
	case prim.NGInitialUE:
		a.firstMessage(from, m)
	case prim.NGUplinkNAS:
		a.authenticate(from, m)
	case prim.NGReleaseRequest:
		a.release(from)
	default:
		if a.ue != nil {
			a.mobility(from, m, &fields)
		} else if m.Kind == prim.NGPathSwitch {
			from.raise(prim.NGPathSwitchFailure, prim.Message{})
		}
	}
}

func (a *amf) private(from connection, fields *wire.Container) {
	if fields.Suspect != (ident.Cell{}) {
		a.n.watch.Reported(fields.Suspect)
		return
	}
	granted := wire.Container{Sequence: fields.Sequence, Issuer: amfKey.Issuer().Append(nil)}
	for _, r := range must(wire.ParseKeyRequests(fields.KeyRequests)) {
		granted.KeyGrants = must(amfKey.Issue(a.n.random, a.n.now, r.Cell, hibs.ExpiryAt(a.n.now.Add(keyLifetime)), r.Share)).Append(granted.KeyGrants)
	}
	from.raise(prim.NGPrivate, prim.Message{Container: granted.Marshal()})
}

func (a *amf) release(c connection) {
	delete(a.authenticating, c)
	if u := a.ue; u != nil && (u.at == c || u.handover != nil && u.handover.target == c) {
		if a.abortHandover(); u.at == c {
			u.at = connection{}
		}
	}
	if c.cell != nil {
		c.raise(prim.NGReleaseCommand, prim.Message{})
	}
}

func (a *amf) reject(to connection, message []byte) {
	a.rejects[string(inner(message))] = a.n.phone.links
	to.raise(prim.NGDownlinkNAS, prim.Message{Data: message})
	a.release(to)
}

// hasSent reports whether the AMF sent this reject since that link began.
func (a *amf) hasSent(reject []byte, link int) bool { return a.rejects[string(inner(reject))] >= link }

func (a *amf) firstMessage(from connection, m prim.Message) {
	if nasType(m.Data) == registrationRequest {
		a.sqn = max(a.sqn+1, a.sqn)
		v := vectorOf(a.sqn)
		a.authenticating[from] = &authentication{vector: v}
		from.raise(prim.NGDownlinkNAS, prim.Message{Data: plainNAS(authenticationRequest, v.challenge...)})
		return
	}
	u, err := a.ue, channel.ErrForged
	var request wire.Container
	if u != nil && naspdu.Header(m.Data) != naspdu.Plain && bytes.Equal(nasIEs(m.Data), []byte{u.tmsi}) {
		request, err = u.channel.Verify(channel.Access, m.Container, m.Data)
	}
	switch {
	case err != nil && !errors.Is(err, channel.ErrReplayed):
		a.reject(from, plainNAS(serviceReject, unknownUE))
	case err != nil || request.Cell != cellOf(from.cell.index).Cell || !u.verify(up, m.Data, max(request.Count, u.next[up])):
		a.release(from)
	default:
		if request.Suspect != (ident.Cell{}) {
			a.n.watch.Reported(request.Suspect)
		}
		token, recovers := baron.CoreKey(u.kamf).AccessToken(request.Cell, request.Challenge, request.Sequence), u.at.cell != nil
		a.release(u.at)
		setup := a.startChain(from, wire.Container{Token: token}, plainNAS(serviceAccept))
		if !recovers {
			from.raise(prim.NGContextSetup, setup)
			return
		}
		start := wire.Container{Defences: a.chosen, Challenge: request.Challenge, Token: token, Key: setup.Key}
		from.raise(prim.NGPrivate, prim.Message{Container: start.Marshal()})
		a.atSMF = append(a.atSMF, func() { from.raise(prim.NGContextSetup, setup) })
	}
}

func (a *amf) authenticate(from connection, m prim.Message) {
	switch run := a.authenticating[from]; {
	case run == nil:
	case run.nas == nil && !bytes.Equal(m.Data, plainNAS(authenticationResponse, run.response...)):
		if nasType(m.Data) == authenticationResponse || nasType(m.Data) == authenticationFailure {
			a.reject(from, plainNAS(authenticationReject))
		}
	case run.nas == nil:
		run.nas = newNASContext(run.kamf)
		command := run.nas.protect(down, naspdu.Command, plainNAS(securityModeCommand, security.AlgIntegrity128NIA2))
		from.raise(prim.NGDownlinkNAS, prim.Message{Data: command})
	case naspdu.Header(m.Data) == naspdu.Complete && run.nas.verify(up, m.Data, 0):
		a.register(from, run.nas, m.Container)
	}
}

func (a *amf) register(at connection, context *nasContext, offer []byte) {
	u := &registration{nasContext: context, channel: channel.New(context.kamf)}
	if _, err := u.channel.Verify(channel.Announce, offer, nil); err != nil {
		a.reject(at, u.protect(down, naspdu.Ciphered, plainNAS(registrationReject, protocolError)))
		return
	}
	if a.ue != nil {
		a.n.contextEnded()
		a.release(a.ue.at)
	}
	clear(a.authenticating) // one that began earlier supersedes nothing
	a.lastTMSI = a.lastTMSI%255 + 1
	a.ue, u.tmsi = u, a.lastTMSI
	confirm := u.channel.Sign(channel.Confirm, &wire.Container{Defences: a.chosen, Features: wire.SignedAnswers}, nil)
	at.raise(prim.NGContextSetup, a.startChain(at, wire.Container{ForUE: confirm}, plainNAS(registrationAccept, u.tmsi)))
}

// startChain starts a key chain from the COUNT of the last uplink message, and returns
// its Initial Context Setup.
func (a *amf) startChain(at connection, container wire.Container, accept []byte) prim.Message {
	u := a.ue
	key := u.kamf.InitialKey(u.next[up] - 1)
	u.at, u.nh, u.hop, container.Defences = at, u.kamf.NextHop(key), 1, a.chosen
	return prim.Message{Key: key, Container: container.Marshal(), Data: u.protect(down, naspdu.Ciphered, accept)}
}

func (a *amf) hearFromSMF() {
	for _, setUp := range a.atSMF {
		setUp()
	}
	a.atSMF = nil
}

func (a *amf) restart() {
	a.ue, a.lastTMSI, a.atSMF = nil, 0, nil
	clear(a.authenticating)
	for _, c := range a.n.cells {
		c.raise(prim.Message{Kind: prim.N2Up})
	}
}
