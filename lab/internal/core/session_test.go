package core

import (
	"net"
	"net/http"
	"net/netip"
	"path"
	"testing"
	"time"

	"github.com/free5gc/nas"
	"github.com/free5gc/openapi/models"
	"github.com/free5gc/openapi/smf/PDUSession"

	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/lab/internal/nastest"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

// patience only keeps a failing test from hanging.
const patience = 30 * time.Second

func await[T any](t *testing.T, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(patience):
		t.Fatal("the AMF was not called")
	}
	return value
}

// gnb is one end of N3.
type gnb struct {
	*net.UDPConn
	downlink transfer.Tunnel
}

func newGNB(t *testing.T) gnb {
	return onFreeAddress(t, func(addr netip.Addr) (gnb, error) {
		conn, err := gtpu.Listen(addr)
		if err == nil {
			t.Cleanup(func() { _ = conn.Close() })
		}
		return gnb{conn, transfer.Tunnel{Addr: addr, TEID: 77}}, err
	})
}

func (g gnb) next() gtpu.Packet {
	datagram := make([]byte, maxDatagramSize)
	_ = g.SetReadDeadline(time.Now().Add(patience))
	return must(gtpu.Decode(datagram[:must(g.Read(datagram))]))
}

// liveSession is a PDU session that a lab UE has opened through source.
type liveSession struct {
	*testing.T
	core           *Core
	smf            *PDUSession.APIClient
	ref            string
	uplink         transfer.Tunnel
	address        netip.Addr
	source, target gnb
	transfers      chan models.N1N2MessageTransferRequest
	notices        chan string // the paths of the AMF's other calls
	verdicts       chan int    // statuses for the next transfers, in place of 200
}

func openSession(t *testing.T) *liveSession {
	sub := subscriber(home, 1)
	c := start(t, home, sub)
	config := PDUSession.NewConfiguration()
	config.SetBasePath(c.NRFURI())
	s := &liveSession{
		T: t, core: c, smf: PDUSession.NewAPIClient(config), source: newGNB(t), target: newGNB(t),
		transfers: make(chan models.N1N2MessageTransferRequest, 16), notices: make(chan string, 16), verdicts: make(chan int, 16),
	}
	registerAMF(c, "00000a", s)
	ue := newUE(c, sub, home)
	seaf := newSEAF(t, c, ue, home)
	amf := seaf.finish(seaf.challenge(nil, nasue.None))
	request := amf.Open(nas.SecurityHeaderTypeIntegrityProtectedAndCiphered, must(ue.EstablishSession())).ULNASTransport

	s.ref = "urn:uuid:" + path.Base(must(s.smf.SMContextsCollectionApi.PostSmContexts(ctx, &PDUSession.PostSmContextsRequest{
		PostSmContextsRequest: &models.PostSmContextsRequest{
			JsonData: &models.SmfPduSessionSmContextCreateData{
				Supi: sub.SUPI, PduSessionId: nasue.SessionID, Dnn: dnn, SNssai: &subscribedSlices[1],
				ServingNfId: "00000a", SmContextStatusUri: "http://amf/status", N1SmMsg: n1Part,
			},
			BinaryDataN1SmMessage: request.PayloadContainer.Buffer,
		},
	})).Location)
	accept := await(t, s.transfers)
	s.address = must(ue.Receive(amf.Protect(nastest.DownlinkTransport(accept.BinaryDataN1Message)))).Address
	s.uplink = must(transfer.ReadSetupRequest(accept.BinaryDataN2Information))
	must(s.update(update{N2SmInfoType: models.N2SmInfoType_PDU_RES_SETUP_RSP}, must(transfer.SetupResponse(s.source.downlink))))
	return s
}

// ServeHTTP is the AMF that made the session.
func (s *liveSession) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if path.Base(r.URL.Path) != "n1-n2-messages" {
		s.notices <- r.URL.Path
		return
	}
	answer := okay(models.N1N2MessageTransferRspData{Cause: models.N1N2MessageTransferCause_N1_N2_TRANSFER_INITIATED})
	select {
	case answer.status = <-s.verdicts:
		answer.body = models.N1N2MessageTransferRspData{Cause: models.N1N2MessageTransferCause_ATTEMPTING_TO_REACH_UE}
	default:
	}
	s.transfers <- must(readBody[models.N1N2MessageTransferRequest](r))
	_ = answer.write(w)
}

type update = models.SmfPduSessionSmContextUpdateData

// update returns the answer's N2 transfer.
func (s *liveSession) update(data update, n2 []byte) ([]byte, error) {
	if n2 != nil {
		data.N2SmInfo = n2Part
	}
	answer, err := s.post(models.UpdateSmContextRequest{JsonData: &data, BinaryDataN2SmInformation: n2})
	return answer.BinaryDataN2SmInformation, err
}

func (s *liveSession) post(request models.UpdateSmContextRequest) (models.UpdateSmContextResponse200, error) {
	answer, err := s.smf.IndividualSMContextApi.UpdateSmContext(ctx,
		&PDUSession.UpdateSmContextRequest{SmContextRef: &s.ref, UpdateSmContextRequest: &request})
	if err != nil {
		return models.UpdateSmContextResponse200{}, err
	}
	return answer.UpdateSmContextResponse200, nil
}

func (s *liveSession) ping(via gnb, from netip.Addr, sequence uint16) {
	echo := gtpu.Echo{Source: from, Destination: netip.MustParseAddr("192.0.2.1"), Sequence: sequence}
	packet := gtpu.Packet{TEID: s.uplink.TEID, Uplink: true, QFI: transfer.QFI, Payload: echo.Encode()}
	must(via.WriteToUDPAddrPort(packet.Encode(), netip.AddrPortFrom(s.uplink.Addr, gtpu.Port)))
}

// expectReply checks the next packet that reaches a gNB.
func (s *liveSession) expectReply(at gnb, sequence uint16) {
	s.Helper()
	packet := at.next()
	echo := must(gtpu.DecodeEcho(packet.Payload))
	if packet.TEID != at.downlink.TEID || packet.Uplink || !echo.Reply || echo.Destination != s.address || echo.Sequence != sequence {
		s.Fatalf("got %+v in tunnel %d, want reply %d", echo, packet.TEID, sequence)
	}
}

func (s *liveSession) expectServedBy(g gnb) {
	s.Helper()
	s.ping(g, s.address, 100)
	s.expectReply(g, 100)
}

func (s *liveSession) expectCounts(sessions, handovers int) {
	s.Helper()
	if s.core.Sessions() != sessions || s.core.PendingHandovers() != handovers {
		s.Fatalf("%d sessions and %d handovers, want %d and %d", s.core.Sessions(), s.core.PendingHandovers(), sessions, handovers)
	}
}

func (s *liveSession) prepareHandover() {
	request := must(s.update(update{HoState: models.HoState_PREPARING}, must(transfer.HandoverRequired())))
	command := must(s.update(update{HoState: models.HoState_PREPARED}, must(transfer.HandoverRequestAcknowledge(s.target.downlink))))
	if must(transfer.ReadSetupRequest(request)) != s.uplink || command == nil {
		s.Fatalf("the SMF answered %x and %x", request, command)
	}
	s.expectCounts(1, 1)
}

func TestUPFDropsAForgedSource(t *testing.T) {
	s := openSession(t)
	s.ping(s.source, s.address.Next(), 1)
	s.expectServedBy(s.source)
}

func TestN2HandoverMovesTheDownlinkWhenCompleted(t *testing.T) {
	s := openSession(t)
	if _, err := s.update(update{HoState: models.HoState_COMPLETED}, nil); status(err) != http.StatusForbidden {
		t.Errorf("completing an unprepared handover gave %v", err)
	}
	s.prepareHandover()
	s.ping(s.target, s.address, 1) // overtakes Handover Notify
	s.expectServedBy(s.source)
	must(s.update(update{HoState: models.HoState_COMPLETED}, nil))
	s.expectEndMarker(s.source)
	s.expectReply(s.target, 1)
	s.expectServedBy(s.target)
	s.expectCounts(1, 0)
}

func TestCancelledHandoverLeavesTheDownlink(t *testing.T) {
	s := openSession(t)
	s.prepareHandover()
	must(s.update(update{HoState: models.HoState_CANCELLED}, nil))
	s.expectServedBy(s.source)
	s.expectCounts(1, 0)
}

func TestPathSwitchMovesTheDownlink(t *testing.T) {
	s := openSession(t)
	pathSwitch := update{N2SmInfoType: models.N2SmInfoType_PATH_SWITCH_REQ, ToBeSwitched: true}
	if _, err := s.update(pathSwitch, []byte{0xff}); status(err) != http.StatusForbidden {
		t.Errorf("a malformed transfer gave %v", err)
	}
	acknowledge := must(s.update(pathSwitch, must(transfer.PathSwitchRequest(s.target.downlink))))
	if got := must(transfer.ReadPathSwitchAcknowledge(acknowledge)); got != s.uplink {
		t.Errorf("the uplink is %v, want %v", got, s.uplink)
	}
	s.expectServedBy(s.target)
}

func TestServiceRequestRestoresTheUserPlane(t *testing.T) {
	s := openSession(t)
	must(s.update(update{UpCnxState: models.UpCnxState_DEACTIVATED}, nil))
	s.uplink = must(transfer.ReadSetupRequest(must(s.update(update{UpCnxState: models.UpCnxState_ACTIVATING}, nil))))
	s.ping(s.target, s.address, 1)
	must(s.update(update{N2SmInfoType: models.N2SmInfoType_PDU_RES_SETUP_RSP}, must(transfer.SetupResponse(s.target.downlink))))
	s.expectReply(s.target, 1)
}

func TestReleaseEndsSessionAndHandover(t *testing.T) {
	s := openSession(t)
	s.prepareHandover()
	must(s.smf.IndividualSMContextApi.ReleaseSmContext(ctx, &PDUSession.ReleaseSmContextRequest{
		SmContextRef:            &s.ref,
		ReleaseSmContextRequest: &models.ReleaseSmContextRequest{JsonData: &models.SmfPduSessionSmContextReleaseData{}},
	}))
	s.expectCounts(0, 0)
}

func TestFirstAMFHearsOfTheUEsRelease(t *testing.T) {
	s := openSession(t)
	registerAMF(s.core, "00000b", http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the new AMF was called") }))
	s.prepareHandover()
	must(s.update(update{HoState: models.HoState_COMPLETED, ServingNfId: "00000b"}, nil))

	fromUE := func(messageType byte) models.UpdateSmContextResponse200 {
		return must(s.post(models.UpdateSmContextRequest{JsonData: &update{N1SmMsg: n1Part}, BinaryDataN1SmMessage: []byte{0x2e, 1, 2, messageType}}))
	}
	command := fromUE(nas.MsgTypePDUSessionReleaseRequest)
	if nastest.Decode(t, command.BinaryDataN1SmMessage).PDUSessionReleaseCommand == nil || command.BinaryDataN2SmInformation == nil {
		t.Errorf("the SMF answered %+v", command)
	}
	fromUE(nas.MsgTypePDUSessionReleaseComplete)
	if got := await(t, s.notices); got != "/status" {
		t.Errorf("the notice went to %s", got)
	}
	s.expectCounts(0, 0)
}
