package node

import (
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/free5gc/amf/cellproof/gnbext"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/internal/xnlink"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

type gnbSettings struct {
	settings.Defences `yaml:",inline"`
	Credential        string `yaml:"credential"`
	Enrolment         string `yaml:"enrolment"`
	// Class picks the cell's entry in sib1.validity.
	Class      string      `yaml:"class"`
	XnListen   string      `yaml:"xnListen"`
	Neighbours []neighbour `yaml:"neighbours"`
}

type neighbour struct {
	NCI      uint64 `yaml:"nci"`
	IDLength uint8  `yaml:"idLength"`
	// TAC is the host's, for N2 handovers.
	TAC uint32 `yaml:"tac"`
	Xn  string `yaml:"xn"`
}

func ownerOf(cell ident.Cell, bits uint8) (ident.GNB, error) {
	id := ident.GNB{PLMN: cell.PLMN, Bits: bits}
	if err := id.Validate(); err != nil {
		return id, err
	}
	if cell.NCI>>ident.NCIBits != 0 {
		return id, fmt.Errorf("NCI %#x has more than %d bits", cell.NCI, ident.NCIBits)
	}
	id.ID = uint32(cell.NCI >> (ident.NCIBits - bits))
	return id, nil
}

// OpenGNB returns the gNB of one cell. If it has Xn neighbours, it links up with
// them and calls onLink, from other goroutines, with events for Handle.
func OpenGNB(section Section, cell prim.Cell, idBits uint8, inactivity time.Duration, onLink func(prim.Message)) (*Node, error) {
	s := gnbSettings{Defences: settings.Default(), Class: "default"}
	if err := section.decode(&s); err != nil {
		return nil, err
	}
	id, err := ownerOf(cell.Cell, idBits)
	if err != nil {
		return nil, err
	}
	validity, ok := s.SIB1.Validity[s.Class]
	if !ok {
		return nil, section.fault("class", fmt.Errorf("%q is not in sib1.validity", s.Class))
	}
	peers, err := s.xnPeers(id)
	if err != nil {
		return nil, section.fault("neighbours", err)
	}

	var key ed25519.PrivateKey
	if s.SIB1.Policy != policy.Off || len(peers) > 0 {
		credential, err := load(section, "credential", s.Credential, "a signed SIB1 or an Xn link", keyfile.LoadGNBCredential)
		if err != nil {
			return nil, err
		}
		if credential.ID != id {
			return nil, section.fault("credential", fmt.Errorf("is that of gNB %v, but this is gNB %v", credential.ID, id))
		}
		key = credential.Key
	}
	gnb, err := gnbext.New(gnbext.Config{
		ID: id, Cells: []gnbext.CellConfig{{Cell: cell, Validity: validity}},
		Policy: s.Policy(), Credential: key, Timeout: s.Baron.Timeout, Random: rand.Reader,
		HeldPackets: outbox.HostPackets, Inactivity: inactivity,
	})
	if err != nil {
		return nil, section.fault("", err)
	}

	n := &Node{machine: gnb, own: prim.Xn, perform: func(prim.Message) error { return errors.New("this gNB has no Xn link") }}
	if len(peers) > 0 {
		link, err := s.openLink(section, xnlink.Config{Key: key, Peers: peers}, onLink)
		if err != nil {
			return nil, err
		}
		n.perform = func(m prim.Message) error { return link.Send(uint32(m.Peer), m.Data) }
		n.close = link.Close
	}
	return n, nil
}

func (s *gnbSettings) xnPeers(self ident.GNB) ([]xnlink.Peer, error) {
	var peers []xnlink.Peer
	seen := map[uint32]xnlink.Peer{}
	for _, n := range s.Neighbours {
		if n.Xn == "" {
			continue
		}
		id, err := ownerOf(ident.Cell{PLMN: self.PLMN, NCI: n.NCI}, cmp.Or(n.IDLength, self.Bits))
		if err != nil {
			return nil, err
		}
		if _, _, err := net.SplitHostPort(n.Xn); err != nil {
			return nil, fmt.Errorf("xn %q is not HOST:PORT", n.Xn)
		}
		peer := xnlink.Peer{ID: id, Address: n.Xn}
		if other, twice := seen[id.ID]; id.ID == self.ID || twice && other != peer {
			return nil, fmt.Errorf("cell %#x: two gNBs have the ID %#x", n.NCI, id.ID)
		} else if !twice {
			seen[id.ID], peers = peer, append(peers, peer)
		}
	}
	return peers, nil
}

func (s *gnbSettings) openLink(section Section, config xnlink.Config, onLink func(prim.Message)) (*xnlink.Link, error) {
	if onLink == nil {
		return nil, errors.New("a gNB with Xn neighbours needs an on_link callback")
	}
	if s.XnListen == "" {
		return nil, section.fault("xnListen", errors.New("is missing, and an Xn link needs it"))
	}
	config.Receive = func(peer uint32, message []byte) {
		onLink(prim.Message{Kind: prim.Xn, Peer: uint64(peer), Data: message})
	}
	config.Notify = func(name, text string) { onLink(prim.Message{Kind: prim.Notice, Name: name, Text: text}) }

	enrolment, err := load(section, "enrolment", s.Enrolment, "an Xn link", func(path string) (*keyfile.WatchedEnrolment, error) {
		return keyfile.WatchEnrolment(path, func(err error) { config.Notify(prim.NoticeDropped, err.Error()) })
	})
	if err != nil {
		return nil, err
	}
	config.Enrolled = enrolment.GNB

	listener, err := net.Listen("tcp", s.XnListen)
	if err != nil {
		return nil, section.fault("xnListen", err)
	}
	return xnlink.Start(config, listener)
}
