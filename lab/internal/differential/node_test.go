package differential

import (
	"bytes"
	"fmt"
	"net"
	"time"

	"github.com/free5gc/ngap/ngapConvert"
	"github.com/free5gc/ngap/ngapType"
	"golang.org/x/sys/unix"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	// Two gNBs are in each of two areas. An area has its own AMF if there are two.
	gNBs, areas = 4, 2

	reject, ignore, notify = ngapType.CriticalityPresentReject, ngapType.CriticalityPresentIgnore, ngapType.CriticalityPresentNotify
)

// access is an access type, as NAS numbers it (TS 24.501 §9.11.3.20). That is
// also its bearer in NAS security.
type access uint8

const cellular, wifi access = 1, 2

// node is a gNB, an N3IWF or a TNGF, with its N2 association.
type node struct {
	name   string
	index  int
	area   int
	access access
	amf    *deploy.AMF
	id     *ngapType.GlobalRANNodeID
	// location is that of each UE that the node serves.
	location *ngapType.UserLocationInformation
	link     *net.UnixConn
	lastID   int64
}

func newNodes(n *network) (nodes []*node) {
	add := func(name string, area int, a access) *node {
		nodes = append(nodes, &node{name: name, index: len(nodes), area: area, access: a, amf: n.AMFs[area%len(n.AMFs)]})
		return nodes[len(nodes)-1]
	}
	for i := range gNBs {
		id := ident.GNB{PLMN: deploy.PLMN, ID: uint32(i + 1), Bits: deploy.GNBBits}
		g := add(fmt.Sprint("gNB", i+1), i*areas/gNBs, cellular)
		g.id, g.location = ngapmsg.Node(id), ngapmsg.Location(id.Cell(0), g.amf.TAC)
	}
	plmn, address := ngapmsg.PLMN(deploy.PLMN), ngapConvert.IPAddressToNgap("192.0.2.1", "")

	n3iwf := add("N3IWF", 0, wifi)
	n3iwf.id = &ngapType.GlobalRANNodeID{Present: ngapType.GlobalRANNodeIDPresentGlobalN3IWFID, GlobalN3IWFID: &ngapType.GlobalN3IWFID{
		PLMNIdentity: plmn, N3IWFID: ngapType.N3IWFID{Present: ngapType.N3IWFIDPresentN3IWFID, N3IWFID: new(ngapmsg.Bits(135, 16))},
	}}
	n3iwf.location = &ngapType.UserLocationInformation{
		Present:                      ngapType.UserLocationInformationPresentUserLocationInformationN3IWF,
		UserLocationInformationN3IWF: &ngapType.UserLocationInformationN3IWF{IPAddress: address, PortNumber: ngapConvert.PortNumberToNgap(500)},
	}

	tngf := add("TNGF", 0, wifi)
	tngf.id = &ngapType.GlobalRANNodeID{Present: ngapType.GlobalRANNodeIDPresentChoiceExtensions}
	tngf.id.ChoiceExtensions = extension[ngapType.ProtocolIESingleContainerGlobalRANNodeIDExtIEs](ngapType.ProtocolIEIDGlobalTNGFID,
		&ngapType.GlobalTNGFID{PLMNIdentity: plmn, TNGFID: ngapType.TNGFID{Present: ngapType.TNGFIDPresentTNGFID, TNGFID: new(ngapmsg.Bits(136, 32))}})
	tngf.location = &ngapType.UserLocationInformation{Present: ngapType.UserLocationInformationPresentChoiceExtensions}
	tngf.location.ChoiceExtensions = extension[ngapType.ProtocolIESingleContainerUserLocationInformationExtIEs](ngapType.ProtocolIEIDUserLocationInformationTNGF,
		&ngapType.UserLocationInformationTNGF{TNAPID: ngapType.TNAPID{Value: []byte("access point")}, IPAddress: address})
	return nodes
}

func (n *node) tai() ngapType.TAI { return ngapmsg.TAI(deploy.PLMN, n.amf.TAC) }

func (n *node) supportedAreas() *ngapType.SupportedTAList {
	plmn := ngapType.BroadcastPLMNItem{PLMNIdentity: n.tai().PLMNIdentity}
	for _, slice := range networkSlices {
		plmn.TAISliceSupportList.List = append(plmn.TAISliceSupportList.List, ngapType.SliceSupportItem{SNSSAI: ngapConvert.SNssaiToNgap(slice)})
	}
	return &ngapType.SupportedTAList{List: []ngapType.SupportedTAItem{
		{TAC: n.tai().TAC, BroadcastPLMNList: ngapType.BroadcastPLMNList{List: []ngapType.BroadcastPLMNItem{plmn}}},
	}}
}

func (n *node) setupRequest() []byte {
	return encode[ngapType.NGSetupRequest](reject, n.id, ngapmsg.Ignore(&ngapType.RANNodeName{Value: n.name}), n.supportedAreas(), ngapmsg.Ignore(&ngapType.PagingDRX{}))
}

func encode[M any](criticality criticality, ies ...any) []byte {
	return must(ngapmsg.Encode[M](criticality, ies...))
}

// The barrier is a procedure that NGAP does not have, which the AMF answers with
// an Error Indication and otherwise ignores (TS 38.413 §10.3.4.1). Its one worker
// gets to it only when the PDU before it has been handled to the end.
var (
	barrier       = []byte{0, unknownProcedure, byte(notify) << 6, 3, 0, 0, 0}
	barrierPassed = encode[ngapType.ErrorIndication](ignore,
		ngapmsg.Ignore(&ngapType.Cause{Present: ngapType.CausePresentProtocol, Protocol: &ngapType.CauseProtocol{Value: ngapType.CauseProtocolPresentAbstractSyntaxErrorIgnoreAndNotify}}),
		ngapmsg.Ignore(&ngapType.CriticalityDiagnostics{
			ProcedureCode: &ngapType.ProcedureCode{Value: unknownProcedure}, TriggeringMessage: &ngapType.TriggeringMessage{}, ProcedureCriticality: &ngapType.Criticality{Value: notify},
		}))
)

const unknownProcedure = 254

// send returns what the AMF wrote to this node up to the barrier.
func (n *node) send(pdu, buffer []byte) (answers [][]byte, err error) {
	if err := n.link.SetDeadline(time.Now().Add(hung)); err != nil {
		return nil, err
	}
	for _, out := range [][]byte{pdu, barrier} {
		if _, err := n.link.Write(out); err != nil {
			return nil, err
		}
	}
	for {
		size, err := n.link.Read(buffer)
		if err != nil || bytes.Equal(buffer[:size], barrierPassed) {
			return answers, err
		}
		answers = append(answers, bytes.Clone(buffer[:size]))
	}
}

// arrived returns what waits in the socket. A write to a Unix socket is there as
// soon as it returns, so one node's barrier holds for the others too.
func (n *node) arrived(buffer []byte) (pdus [][]byte) {
	if n.link == nil {
		return nil
	}
	check(must(n.link.SyscallConn()).Control(func(fd uintptr) {
		for {
			size, _ := unix.Read(int(fd), buffer) // Go's sockets do not block
			if size <= 0 {
				return
			}
			pdus = append(pdus, bytes.Clone(buffer[:size]))
		}
	}))
	return pdus
}

func (n *node) dial() (err error) {
	n.link, err = net.DialUnix("unixpacket", nil, &net.UnixAddr{Name: n.amf.Socket})
	return err
}

// hangUp waits until the AMF has closed its end too.
func (n *node) hangUp(buffer []byte) {
	if n.link == nil {
		return
	}
	_ = n.link.SetDeadline(time.Now().Add(hung))
	for err := n.link.CloseWrite(); err == nil; {
		_, err = n.link.Read(buffer)
	}
	_ = n.link.Close()
	n.link = nil
}
