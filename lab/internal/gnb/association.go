package gnb

import (
	"bytes"
	"time"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const redialPause = 100 * time.Millisecond

// AMF is one that a gNB connects to.
type AMF struct {
	Name string
	ID   ident.AMF
	TAC  uint32
	Dial func() (n2link.Link, error)
}

// association is the gNB's link to one AMF, which it keeps trying to have.
type association struct {
	AMF
	number uint64
	link   n2link.Link
	// ready is set by NG Setup Response. Until then, retry is when to start again.
	ready   bool
	retry   time.Time
	dialing bool
}

// Ready reports whether NG Setup has succeeded with every AMF.
func (g *GNB) Ready() bool {
	for _, a := range g.amfs {
		if !a.ready {
			return false
		}
	}
	return true
}

// Reconnect drops every association, as a failed link would.
func (g *GNB) Reconnect() {
	for _, a := range g.amfs {
		g.disconnect(a)
	}
}

func (g *GNB) connect(a *association) {
	if a.ready || a.dialing || time.Now().Before(a.retry) {
		return
	}
	a.close()
	a.dialing = true
	go func() {
		link, err := a.Dial()
		g.Medium.Post(func() {
			a.dialing, a.retry = false, time.Now().Add(redialPause)
			if err != nil {
				return
			}
			if a.link = link; g.Transmitter.Off {
				a.close()
				return
			}
			a.retry = time.Now().Add(setupTimeouts * g.Timeout)
			go g.read(a, link)
			g.raise(prim.Message{Kind: prim.N2Up, Peer: a.number})
		})
	}()
}

func (a *association) close() {
	if link := a.link; link != nil {
		go func() { _ = link.Close() }() // SCTP's waits for its reader
	}
	a.link, a.ready, a.retry = nil, false, time.Time{}
}

func (g *GNB) disconnect(a *association) {
	a.close()
	a.retry = time.Now().Add(redialPause)
	g.raise(prim.Message{Kind: prim.N2Down, Peer: a.number})
}

func (g *GNB) read(a *association, link n2link.Link) {
	for {
		pdu, err := n2link.Receive(link)
		g.Medium.Post(func() {
			switch {
			case a.link != link:
			case err != nil:
				g.disconnect(a)
			default:
				g.Medium.Carry(n2Message(a.Name, g.Name, pdu, false), func(pdu []byte) {
					if a.link == link {
						g.receive(a, pdu)
					}
				})
			}
		})
		if err != nil {
			return
		}
	}
}

func n2Message(from, to string, pdu []byte, uplink bool) sim.Message {
	extended := ngapie.IsPrivate(pdu) || ngapie.Find(pdu, ngapie.ID) != nil
	return sim.Message{Link: sim.N2, From: from, To: to, Name: ngapmsg.Name(pdu), Data: pdu, Uplink: uplink, Extended: extended}
}

// write sends what an encoder returned, with container.
func (g *GNB) write(a *association, container, pdu []byte, err error) {
	if err == nil {
		pdu, err = ngapie.Add(pdu, container)
	}
	if err != nil {
		g.dropped(err)
		return
	}
	if link := a.link; link != nil {
		g.Medium.Carry(n2Message(g.Name, a.Name, pdu, true), func(pdu []byte) {
			_, _ = link.Write(pdu) // a failure closes the link, which read reports
		})
	}
}

// selectAMF follows the AMF set and pointer in the UE's 5G-S-TMSI if it can
// (TS 23.501 §6.3.5).
func (g *GNB) selectAMF(sTMSI []byte) *association {
	chosen := g.amfs[0]
	for _, a := range g.amfs {
		if a.ready && (!chosen.ready || bytes.HasPrefix(sTMSI, a.ID[1:])) {
			chosen = a
		}
	}
	return chosen
}
