package network

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"path/filepath"
	"strings"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/internal/xnlink"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func (t *Tap) n2Socket(site int) string {
	return filepath.Join(t.network.Dir, fmt.Sprint("n2-", site))
}

// JoinN2 gives each association of the site's gNB one of its own with the AMF.
func (t *Tap) JoinN2(site int) {
	n := t.network
	n.t.Helper()
	listener, err := net.Listen("unixpacket", t.n2Socket(site))
	n.must(err)
	joined, cut := context.WithCancel(context.Background())
	t.cutN2[site] = func() {
		_ = listener.Close()
		cut()
	}
	n.t.Cleanup(t.cutN2[site])
	go func() {
		for gnb, err := listener.Accept(); err == nil; gnb, err = listener.Accept() {
			amf, err := net.Dial("unixpacket", n.amfOf(site).N2Socket)
			if err != nil {
				_ = gnb.Close()
				continue
			}
			context.AfterFunc(joined, func() { _ = amf.Close() })
			go t.carryN2(Message{Site: site, Uplink: true}, gnb, amf)
			go t.carryN2(Message{Site: site}, amf, gnb)
		}
	}()
}

// CutN2 ends the site's association, and refuses it another until [Tap.JoinN2].
func (t *Tap) CutN2(site int) { t.cutN2[site]() }

func (t *Tap) carryN2(m Message, from, to net.Conn) {
	buffer := make([]byte, maxDatagram)
	for size, err := from.Read(buffer); err == nil; size, err = from.Read(buffer) {
		m.Link, m.Name, m.Data = N2, ngapmsg.Name(buffer[:size]), bytes.Clone(buffer[:size])
		t.carry(m, func(pdu []byte) { _, _ = to.Write(pdu) })
	}
	_ = to.Close()
}

var xnNames = map[wire.XnStep]string{
	wire.XnRequest: "XnRequest", wire.XnAcknowledge: "XnAcknowledge", wire.XnFailure: "XnFailure",
	wire.XnCancel: "XnCancel", wire.XnCancelled: "XnCancelled", wire.XnRelease: "XnRelease",
	wire.XnStatus: "XnStatus",
}

// joinXn puts a stand-in for each gNB at its site's address. What one of them
// hears from a neighbour, that neighbour's stand-in says to the real gNB.
func (t *Tap) joinXn() {
	n := t.network
	n.t.Helper()
	enrolment, err := keyfile.LoadEnrolment(n.Enrolment)
	n.must(err)
	standIns, started := make([]*xnlink.Link, len(Sites)), make(chan struct{})
	defer close(started)
	for site := range Sites {
		config := xnlink.Config{
			Key:      n.Credential(site).Key,
			Enrolled: enrolment.GNB,
			Receive: func(peer uint32, data []byte) {
				<-started
				fields, _ := wire.Parse(data) // a real gNB wrote it
				m := Message{Link: Xn, Site: siteOf(peer), Name: xnNames[fields.XnStep], Data: data}
				t.carry(m, func(data []byte) { _ = standIns[m.Site].Send(uint32(Sites[site].gnbID()), data) })
			},
			Notify: func(name, text string) {
				for other := range Sites {
					if name != xnlink.NoticeRefused && strings.HasPrefix(text, n.xnName(other)) {
						t.xnUp.Store([2]int{site, other}, name == xnlink.NoticeUp)
					}
				}
			},
		}
		for other := range Sites {
			if other != site {
				config.Peers = append(config.Peers, xnlink.Peer{ID: n.Credential(other).ID, Address: xnAddress(n.behindTap(other))})
			}
		}
		listener, err := net.Listen("tcp", xnAddress(Sites[site].Address))
		n.must(err)
		standIns[site], err = xnlink.Start(config, listener)
		n.must(err)
		n.t.Cleanup(standIns[site].Close)
	}
}

// reaches reports whether one site's Xn messages get through to another's gNB.
func (t *Tap) reaches(from, to int) bool {
	up, _ := t.xnUp.Load([2]int{from, to})
	return up == true
}
