package network

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// Site is the place of a gNB with one cell.
type Site struct {
	NCI      uint64
	Address  string
	Position Position
}

// Sites lie round the origin. From Middle all are within the hysteresis of each
// other, and the first is the strongest.
var (
	Sites = []Site{
		{0x1000, "127.0.1.1", Position{-60, 0, 0}},
		{0x2000, "127.0.1.2", Position{60, 0, 0}},
		{0x3000, "127.0.1.3", Position{0, 60, 0}},
	}
	Middle = Position{-1, 0, 0}
)

// idLength is that of the gNB IDs that the lab enrols.
const idLength = 24

// RogueAddress is where every UE also listens.
const RogueAddress = "127.0.1.9"

// Hex writes an NCI as the nodes do.
func Hex(nci uint64) string { return fmt.Sprintf("0x%09x", nci) }

// The patches' physical layer: one carrier, and a PCI that follows from the NCI.
const (
	arfcn    = 632628
	PCICount = 1008
)

// Star derives K_gNB* for a handover to the site.
func (s Site) Star(key askey.KGNB) askey.KGNB { return key.Star(uint16(s.NCI%PCICount), arfcn) }

// GNBFlag returns the gNB's ID as `cellproof keys` takes it.
func (s Site) GNBFlag() string { return fmt.Sprint(s.gnbID(), "/", idLength) }

func xnAddress(host string) string { return host + ":38422" }

func siteOf(gnbID uint32) int {
	return slices.IndexFunc(Sites, func(s Site) bool { return s.gnbID() == uint64(gnbID) })
}

// behindTap returns where a site's gNB listens for the air and Xn.
func (n *Network) behindTap(site int) string {
	if n.Tap == nil {
		return Sites[site].Address
	}
	return fmt.Sprint("127.0.2.", site+1)
}

func (s Site) gnbID() uint64 { return s.NCI >> (ident.NCIBits - idLength) }

func (n *Network) xnName(site int) string {
	return fmt.Sprintf("gNB %v/%#x/", n.PLMN, Sites[site].gnbID())
}

func (n *Network) nodeName(s Site) string {
	return fmt.Sprint("UERANSIM-gnb-", strings.TrimLeft(n.PLMN.MCC(), "0"), "-", strings.TrimLeft(n.PLMN.MNC(), "0"), "-", s.gnbID())
}

func (n *Network) stockConfig(s Site, linkIP string, tac int) Map {
	return Map{
		"mcc": n.PLMN.MCC(), "mnc": n.PLMN.MNC(), "nci": s.NCI, "idLength": idLength, "tac": tac,
		"linkIp": linkIP, "ngapIp": s.Address, "gtpIp": s.Address,
		"amfConfigs":      []Map{{"address": coreAddress, "port": 38412}},
		"slices":          []Map{{"sst": 1, "sd": 0x010203}},
		"ignoreStreamIds": true,
	}
}

// GNB is a running gNB.
type GNB struct {
	*Node
	Site
}

// LaunchGNB starts the gNB of Sites[site], with the others as its neighbours.
func (n *Network) LaunchGNB(site int, build Build) *GNB {
	n.t.Helper()
	self := Sites[site]
	var neighbours []Map
	for other := range Sites {
		if other == site {
			continue
		}
		neighbour := Map{"nci": Sites[other].NCI, "tac": n.amfOf(other).TAC}
		if n.amfOf(other) == n.amfOf(site) {
			neighbour["xn"] = xnAddress(Sites[other].Address)
		}
		neighbours = append(neighbours, neighbour)
	}
	section := n.defaults(self.Position)
	maps.Copy(section, Map{
		"credential": n.GNBs[site].Credential, "enrolment": n.Enrolment,
		"xnListen": xnAddress(n.behindTap(site)), "neighbours": neighbours,
	})
	label, amf := fmt.Sprint("gnb", site+1), n.amfOf(site)
	program, file := n.configure("nr-gnb", label, n.stockConfig(self, n.behindTap(site), amf.TAC), section, build)
	if n.Tap != nil {
		amf.N2Socket = n.Tap.n2Socket(site)
	}
	return &GNB{&Node{n.spawn(label, n.shimTo(amf.N2Socket), program, "-c", file), n.nodeName(self)}, self}
}

func (n *Network) shimTo(socket string) []string {
	return []string{"LD_PRELOAD=" + n.shim, "CELLPROOF_N2_SOCKET=" + socket}
}

// StartGNBs starts a gNB at each of the first sites, and waits until all are on
// the air, keyed and linked.
func (n *Network) StartGNBs(builds ...Build) []*GNB {
	n.t.Helper()
	var gnbs []*GNB
	for site, build := range builds {
		gnbs = append(gnbs, n.LaunchGNB(site, build))
	}
	for site, g := range gnbs {
		g.AwaitLog("NG Setup procedure is successful")
		if builds[site].Stock || builds[site].Bare {
			continue
		}
		if n.policy != "off" && builds[site].Section["sib1"] == nil {
			g.AwaitEvents("key-installed", 1)
		}
		for other := range site {
			n.AwaitXn(gnbs, site, other)
		}
	}
	return gnbs
}

// AwaitXn waits for the link between two sites, if they are to have one.
func (n *Network) AwaitXn(gnbs []*GNB, a, b int) {
	n.t.Helper()
	if n.amfOf(a) != n.amfOf(b) {
		return
	}
	gnbs[a].AwaitLog("xn-up: " + n.xnName(b))
	gnbs[b].AwaitLog("xn-up: " + n.xnName(a))
	if n.Tap != nil {
		n.Await("the tap on Xn", func() bool { return n.Tap.reaches(a, b) && n.Tap.reaches(b, a) })
	}
}

// StartRogue starts a fake base station that claims the cell nci. It is given
// no credential, no trust store and no library.
func (n *Network) StartRogue(nci uint64, position Position, rogue Map) *GNB {
	n.t.Helper()
	site := Site{nci, RogueAddress, position}
	program, file := n.configure("nr-gnb", "rogue", n.stockConfig(site, RogueAddress, n.AMFs[0].TAC), Map{"position": position, "rogue": rogue}, Build{})
	node := &Node{n.spawn("rogue", nil, program, "-c", file), n.nodeName(site) + "-rogue"}
	node.AwaitEvents("beacon", 1)
	return &GNB{node, site}
}

// UEs returns the IDs of the UEs that the gNB has an NGAP context for.
func (g *GNB) UEs() (ids []int) {
	g.network.t.Helper()
	var list []struct {
		ID int `yaml:"ue-id"`
	}
	g.ask("ue-list", &list)
	for _, ue := range list {
		ids = append(ids, ue.ID)
	}
	return ids
}

// Context returns the gNB's account of one UE.
func (g *GNB) Context(ue int) (p Protection) {
	g.network.t.Helper()
	g.ask(fmt.Sprint("ue-protection ", ue), &p)
	return p
}

// KeyChecks returns the key check value of each of the gNB's active UEs.
func (g *GNB) KeyChecks() (checks []string) {
	g.network.t.Helper()
	for _, id := range g.UEs() {
		// A context may go between the two commands.
		var p Protection
		if g.query(fmt.Sprint("ue-protection ", id), &p) == nil && p.State == "active" {
			checks = append(checks, p.KeyCheck)
		}
	}
	return checks
}
