package network

import (
	"cmp"
	"slices"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// The alternatives of c1 in the two DCCH messages (TS 38.331 §6.2.1).
var (
	uplinkNames = map[byte]string{
		0: MeasurementReport, 1: "RRCReconfigurationComplete", 2: "RRCSetupComplete", 5: "SecurityModeComplete", 7: "ULInformationTransfer",
	}
	downlinkNames = map[byte]string{0: "RRCReconfiguration", 2: "RRCRelease", 4: "SecurityModeCommand", 5: "DLInformationTransfer"}
)

// keyring follows each site's keys on N2 and Xn, to name the ciphered RRC
// messages of one UE.
type keyring map[int]*siteKeys

type siteKeys struct {
	// recent has the newest first.
	recent []askey.KGNB
	// interim and t1 are those of the last Xn handover to the site.
	interim askey.KGNB
	t1      askey.Nonce
}

func (k keyring) of(site int) *siteKeys {
	if k[site] == nil {
		k[site] = &siteKeys{}
	}
	return k[site]
}

func (s *siteKeys) add(key askey.KGNB) {
	const kept = 4
	s.recent = slices.Insert(s.recent[:min(len(s.recent), kept)], 0, key)
}

// read learns from a message on a wire, or names one on a dedicated channel.
func (k keyring) read(m *Message) {
	switch {
	case m.Link == N2:
		k.of(m.Site).readN2(Sites[m.Site], m.Name, m.Data)
	case m.Name == xnNames[wire.XnRequest]:
		request, _ := wire.Parse(m.Data) // it has been parsed for its name
		target := k.of(slices.IndexFunc(Sites, func(s Site) bool { return s.NCI == request.Cell.NCI }))
		target.interim = request.XnKey
		target.add(request.XnKey)
	case m.Name == "":
		m.Name = cmp.Or(k.of(m.Site).name(m), Unreadable)
	}
}

func (s *siteKeys) readN2(site Site, name string, pdu []byte) {
	const keySize = len(askey.KGNB{})
	fields, _ := wire.Parse(ngapie.Find(pdu, ngapie.ID)) // there may be none
	switch name {
	case "InitialContextSetupRequest":
		s.add(askey.KGNB(ngapie.Find(pdu, uint16(ngapType.ProtocolIEIDSecurityKey))))
	case "HandoverRequest":
		context := ngapie.Find(pdu, uint16(ngapType.ProtocolIEIDSecurityContext))
		s.add(site.Star(askey.KGNB(context[len(context)-keySize:])))
	case "PathSwitchRequest":
		s.t1 = fields.T1
	case "PathSwitchRequestAcknowledge":
		s.add(s.interim.Mix(s.t1, fields.T2))
	}
}

func (s *siteKeys) name(m *Message) string {
	plain := m.Data
	if pdcp.IsProtected(plain) {
		plain = nil
		for i := 0; plain == nil && i < len(s.recent); i++ {
			plain, _ = m.Open(s.recent[i])
		}
	}
	switch {
	case len(plain) == 0:
		return ""
	case m.Uplink:
		return uplinkNames[plain[0]>>3]
	}
	return downlinkNames[plain[0]>>3]
}

// Open deciphers a frame from the air, if key is the right one.
func (m Message) Open(key askey.KGNB) ([]byte, error) {
	if m.Uplink {
		return pdcp.New(key, pdcp.GNB).Open(m.Bearer, m.Data)
	}
	return pdcp.New(key, pdcp.UE).Open(m.Bearer, m.Data)
}
