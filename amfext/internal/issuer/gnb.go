package issuer

import (
	"net"
	"sync/atomic"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/internal/status"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// GNB is the node at the other end of one N2 association.
type GNB struct {
	link   net.Conn
	events *events.Recorder
	setup  atomic.Pointer[Setup]
	proof  atomic.Pointer[proof]
	keys   keyAccount
}

// Setup is what a node's last NG Setup established. It never changes.
type Setup struct {
	// ID is zero, and owns no cell, for a node that is no gNB.
	ID   ident.GNB
	Name string
	// Defences is what the gNB announced. With none, it gets no container.
	Defences policy.Defences
	// Challenge binds what the gNB signs to this association.
	Challenge baron.Token
}

// Open starts the record of a new association.
func (i *Issuer) Open(link net.Conn) *GNB {
	g := &GNB{link: link, events: i.events}
	g.setup.Store(&Setup{})
	return g
}

// SetUp records an NG Setup that the AMF has accepted, and returns the challenge
// for its response.
func (i *Issuer) SetUp(g *GNB, setup Setup) baron.Token {
	if i.register.Load() != nil && setup.Defences != 0 {
		setup.Challenge = outbox.Secret(i.random)
	}
	g.setup.Store(&setup)
	return setup.Challenge
}

// Setup returns the zero Setup before the first NG Setup.
func (g *GNB) Setup() *Setup { return g.setup.Load() }

// Announced reports whether the gNB can read our IE.
func (g *GNB) Announced() bool { return g.Setup().Defences != 0 }

// String is the gNB's ID, or its address until it has one.
func (g *GNB) String() string {
	if id := g.Setup().ID; id.Bits != 0 {
		return id.String()
	}
	return g.link.RemoteAddr().String()
}

// Event records a security event at this gNB. supi may be empty.
func (g *GNB) Event(kind events.Kind, supi, format string, args ...any) {
	g.events.Record(kind, g, supi, format, args...)
}

// SendPrivate sends the gNB a Private Message.
func (g *GNB) SendPrivate(message *wire.Container) {
	if _, err := g.link.Write(ngapie.Private(message.Marshal())); err != nil {
		g.events.Log.Debugf("Answering %v: %v", g, err)
	}
}

// Status describes the gNB for `cellproof status`.
func (g *GNB) Status() status.GNB {
	setup := g.Setup()
	entry := status.GNB{ID: setup.ID.String(), Name: setup.Name, Defences: setup.Defences.String(), Keys: g.keys.issued.Load()}
	if expiry := g.keys.expiry.Load(); expiry != 0 {
		entry.KeyExpiry = hibs.Expiry(expiry).Time()
	}
	return entry
}
