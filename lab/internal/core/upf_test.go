package core

import (
	"bytes"
	"encoding/binary"
	"net/http"
	"net/netip"
	"slices"
	"testing"

	"github.com/free5gc/aper"
	"github.com/free5gc/nas"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/lab/internal/nastest"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

var server = netip.MustParseAddr("198.51.100.1")

// fragment is a middle fragment of a UDP datagram, numbered in its IP identification.
func fragment(from, to netip.Addr, number, size int) []byte {
	packet := make([]byte, size)
	copy(packet, slices.Concat([]byte{0x45, 0, 0, 0, 0, 0, 0x20, 0xb9, 64, 17, 0, 0}, from.AsSlice(), to.AsSlice()))
	binary.BigEndian.PutUint16(packet[2:], uint16(size))
	binary.BigEndian.PutUint16(packet[4:], uint16(number))
	return packet
}

func (s *liveSession) sendUp(packet []byte) {
	datagram := gtpu.Packet{TEID: s.uplink.TEID, Uplink: true, QFI: transfer.QFI, Payload: packet}.Encode()
	must(s.source.WriteToUDPAddrPort(datagram, netip.AddrPortFrom(s.uplink.Addr, gtpu.Port)))
}

func (s *liveSession) sendDown(number int) { s.core.Downlink(fragment(server, s.address, number, 28)) }

func (s *liveSession) expectDown(at gnb, number int) {
	s.Helper()
	if got := at.next(); got.TEID != at.downlink.TEID || !bytes.Equal(got.Payload, fragment(server, s.address, number, 28)) {
		s.Fatalf("got %+v, want packet %d", got, number)
	}
}

func (s *liveSession) expectEndMarker(at gnb) {
	s.Helper()
	if got := at.next(); !got.EndMarker || got.TEID != at.downlink.TEID {
		s.Fatalf("got %+v, want an end marker", got)
	}
}

func (s *liveSession) expectDropped(why Drop, want uint64) {
	s.Helper()
	if got := s.core.Traffic().Dropped; got[why] != want {
		s.Fatalf("dropped %v, want %d as %s", got, want, why)
	}
}

func TestAnyIPv4PacketPassesBothWays(t *testing.T) {
	s := openSession(t)
	s.sendUp(fragment(s.address, server, 1, 100))
	s.expectServedBy(s.source)
	s.expectDropped(DropNoDataNetwork, 1)

	arrived := make(chan []byte, 2)
	s.core.Connect(netip.PrefixFrom(server, 24), func(packet []byte) error {
		arrived <- bytes.Clone(packet)
		return nil
	})
	s.sendUp(fragment(s.address.Next(), server, 2, 100))
	for _, size := range []int{21, 1500, 60000} {
		up, down := fragment(s.address, server, 3, size), fragment(server, s.address, 4, size)
		s.sendUp(up)
		s.core.Downlink(down)
		if !bytes.Equal(await(t, arrived), up) || !bytes.Equal(s.source.next().Payload, down) {
			t.Errorf("a packet of %d bytes changed on its way", size)
		}
	}
	s.expectDropped(DropForgedSource, 1)
	s.expectServedBy(s.source) // a host outside that network

	if s.core.Route(fragment(server, s.address.Next(), 5, 100)) != nil {
		t.Error("a later fragment drew an ICMP error")
	}
	s.core.Downlink(fragment(server, s.address, 6, 100)[:99])
	s.expectDropped(DropNoSession, 1)
	s.expectDropped(DropMalformed, 1)
}

func TestEndMarkerFollowsTheLastPacketOfARunningStream(t *testing.T) {
	const packets = 200
	s := openSession(t)
	half, switched := make(chan struct{}), make(chan struct{})
	go func() {
		for i := range packets {
			switch i {
			case packets / 2:
				close(half)
			case packets - 1:
				<-switched
			}
			s.sendDown(i)
		}
	}()
	<-half
	must(s.update(update{N2SmInfoType: models.N2SmInfoType_PATH_SWITCH_REQ}, must(transfer.PathSwitchRequest(s.target.downlink))))
	close(switched)
	next := 0
	for !s.source.next().EndMarker {
		next++
	}
	for ; next < packets; next++ {
		s.expectDown(s.target, next)
	}
}

func TestSourceGetsTheForwardingTunnelOnlyWithADirectPath(t *testing.T) {
	s := openSession(t)
	var acknowledge ngapType.HandoverRequestAcknowledgeTransfer
	recode := func(from []byte, to any) {
		if err := aper.UnmarshalWithParams(from, to, "valueExt"); err != nil {
			t.Fatal(err)
		}
	}
	var other ngapType.PathSwitchRequestTransfer
	recode(must(transfer.PathSwitchRequest(transfer.Tunnel{Addr: s.target.downlink.Addr, TEID: 78})), &other)
	recode(must(transfer.HandoverRequestAcknowledge(s.target.downlink)), &acknowledge)
	acknowledge.DLForwardingUPTNLInformation = &other.DLNGUUPTNLInformation

	for _, path := range []*ngapType.DirectForwardingPathAvailability{nil, {}} {
		required := ngapType.HandoverRequiredTransfer{DirectForwardingPathAvailability: path}
		must(s.update(update{HoState: models.HoState_PREPARING}, must(aper.MarshalWithParams(required, "valueExt"))))
		var command ngapType.HandoverCommandTransfer
		recode(must(s.update(update{HoState: models.HoState_PREPARED}, must(aper.MarshalWithParams(acknowledge, "valueExt")))), &command)
		got := command.DLForwardingUPTNLInformation
		if (got != nil) != (path != nil) || got != nil && got.GTPTunnel.GTPTEID.Value[3] != 78 {
			t.Errorf("with the path %v, the source is given %+v", path, got)
		}
	}
}

func TestDownlinkForAnIdleUEIsBufferedAndPagesIt(t *testing.T) {
	const surplus = 3
	s := openSession(t)
	must(s.update(update{UpCnxState: models.UpCnxState_DEACTIVATED}, nil))
	s.verdicts <- http.StatusConflict
	s.verdicts <- http.StatusAccepted
	for i := range maxHeldPackets + surplus {
		s.sendDown(i)
	}
	for range 2 { // a busy AMF is asked again
		if request := await(t, s.transfers); must(transfer.ReadSetupRequest(request.BinaryDataN2Information)) != s.uplink {
			t.Fatalf("the AMF got %+v", request.JsonData)
		}
	}
	must(s.update(update{N2SmInfoType: models.N2SmInfoType_PDU_RES_SETUP_RSP}, must(transfer.SetupResponse(s.target.downlink))))
	for i := range maxHeldPackets {
		s.expectDown(s.target, i)
	}
	s.expectDropped(DropBufferFull, surplus)
	s.expectServedBy(s.target)
}

func TestFailedPagingEmptiesTheBuffer(t *testing.T) {
	s := openSession(t)
	must(s.update(update{UpCnxState: models.UpCnxState_DEACTIVATED}, nil))
	s.verdicts <- http.StatusAccepted
	s.sendDown(1)
	if err := post(ctx, s.core.client, await(t, s.transfers).JsonData.N1n2FailureTxfNotifURI, models.N1N2MsgTxfrFailureNotification{}, nil); err != nil {
		t.Fatal(err)
	}
	s.expectDropped(DropUnreachable, 1)
	must(s.update(update{N2SmInfoType: models.N2SmInfoType_PDU_RES_SETUP_RSP}, must(transfer.SetupResponse(s.target.downlink))))
	s.expectServedBy(s.target)
}

func TestNetworkModifiesAndReleasesASession(t *testing.T) {
	s := openSession(t)
	command := func(path string) error {
		return post(ctx, s.core.client, s.core.root+"/lab/v1/sessions/"+subscriber(home, 1).SUPI+path, nil, nil)
	}
	for _, path := range []string{"/2/release", "/x/release", "/1/modify", "/1/modify?mbps=0"} {
		if command(path) == nil {
			t.Errorf("%s was taken", path)
		}
	}
	if err := command("/1/modify?mbps=7"); err != nil {
		t.Fatal(err)
	}
	modify := await(t, s.transfers)
	if m := nastest.Decode(t, modify.BinaryDataN1Message).PDUSessionModificationCommand; m.SessionAMBR.Octet[2] != 7 || modify.BinaryDataN2Information == nil {
		t.Errorf("the UE is told %+v", m.SessionAMBR)
	}

	s.verdicts <- http.StatusGatewayTimeout
	if err := command("/1/release"); err != nil {
		t.Fatal(err)
	}
	if release := await(t, s.transfers); nastest.Decode(t, release.BinaryDataN1Message).GsmHeader.GetMessageType() != nas.MsgTypePDUSessionReleaseCommand {
		t.Errorf("the UE is told %x", release.BinaryDataN1Message)
	}
	await(t, s.notices) // though the UE could not be told
	s.expectCounts(0, 0)
}
