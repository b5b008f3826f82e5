package sctp

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"testing"

	"github.com/free5gc/ngap"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/sctp"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
)

const linkPort = 38400

func listen(t *testing.T, hosts ...string) n2link.Listener {
	listener, err := n2link.ListenSCTP(&sctp.SocketConfig{}, hosts, linkPort)
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func accept(t *testing.T, listener n2link.Listener) n2link.Link {
	link, err := listener.Accept()
	check(t, err)
	t.Cleanup(func() { _ = link.Close() })
	return link
}

func pair(t *testing.T, listener n2link.Listener, host string) (gnb, amf n2link.Link) {
	gnb, err := n2link.DialSCTP(host, linkPort)
	check(t, err)
	t.Cleanup(func() { _ = gnb.Close() })
	return gnb, accept(t, listener)
}

// dialForeign connects by free5GC's own library, as a peer that is not ours.
func dialForeign(t *testing.T, port int) *sctp.SCTPConn {
	conn, err := sctp.DialSCTP("sctp", nil, &sctp.SCTPAddr{IPAddrs: []net.IPAddr{{IP: net.IPv4(127, 0, 0, 1)}}, Port: port})
	if conn == nil { // with one, the error is only a signal's
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func expect(t *testing.T, link n2link.Link, want []byte) {
	t.Helper()
	buffer := make([]byte, n2link.MaxPDU)
	if n, err := link.Read(buffer); err != nil || !bytes.Equal(buffer[:n], want) {
		t.Fatalf("read %d bytes (%v), not the %d that were sent", n, err, len(want))
	}
}

func expectEnd(t *testing.T, link n2link.Link, want error) {
	t.Helper()
	if _, err := link.Read(make([]byte, n2link.MaxPDU)); !errors.Is(err, want) {
		t.Fatalf("read: got %v, want %v", err, want)
	}
}

func testLink(t *testing.T) {
	t.Run("a backlog of long PDUs keeps its boundaries", func(t *testing.T) {
		gnb, amf := pair(t, listen(t, "127.0.0.1"), "127.0.0.1")
		pdus := make([][]byte, 64)
		for i := range pdus {
			pdus[i] = make([]byte, []int{1, n2link.MaxPDU - 1, 1500, 40000}[i%4])
			_, _ = rand.Read(pdus[i])
		}
		go func() {
			for _, pdu := range pdus {
				_, _ = gnb.Write(pdu) // a failure ends the reads
			}
		}()
		for _, pdu := range pdus {
			expect(t, amf, pdu)
		}
	})
	t.Run("a PDU over the limit is an error", func(t *testing.T) {
		gnb, amf := pair(t, listen(t, "127.0.0.1"), "127.0.0.1")
		_, err := gnb.Write(make([]byte, n2link.MaxPDU+1))
		check(t, err)
		expectEnd(t, amf, n2link.ErrTooLong)
	})
	t.Run("another protocol's message is skipped", func(t *testing.T) {
		listener := listen(t, "127.0.0.1")
		gnb, amf := dialForeign(t, linkPort), accept(t, listener)
		_, err := gnb.SCTPWrite([]byte("other"), &sctp.SndRcvInfo{})
		check(t, err)
		_, err = gnb.SCTPWrite([]byte("NGAP"), &sctp.SndRcvInfo{PPID: ngap.PPID, Stream: 1})
		check(t, err)
		expect(t, amf, []byte("NGAP"))
	})
	t.Run("each UE keeps to one stream, which is not the first", func(t *testing.T) {
		listener := listen(t, "127.0.0.1")
		gnb, amf := dialForeign(t, linkPort), accept(t, listener)
		check(t, gnb.SubscribeEvents(sctp.SCTP_EVENT_DATA_IO))
		streamOf := func(pdu []byte, err error) uint16 {
			check(t, err)
			_, err = amf.Write(pdu)
			check(t, err)
			_, info, _, err := gnb.SCTPRead(make([]byte, len(pdu)+1))
			check(t, err)
			return info.Stream
		}
		used := map[uint16]bool{}
		for id := range int64(4) {
			pair := &ngapType.UENGAPIDPair{AMFUENGAPID: ngapType.AMFUENGAPID{Value: id}, RANUENGAPID: ngapType.RANUENGAPID{Value: 77}}
			first := streamOf(ngapmsg.Encode[ngapType.HandoverRequest](0, &pair.AMFUENGAPID))
			later := streamOf(ngapmsg.Encode[ngapType.DownlinkNASTransport](0, &pair.AMFUENGAPID, &pair.RANUENGAPID))
			last := streamOf(ngapmsg.Encode[ngapType.UEContextReleaseCommand](0, &ngapType.UENGAPIDs{Present: ngapType.UENGAPIDsPresentUENGAPIDPair, UENGAPIDPair: pair}))
			if used[first] = true; first == 0 || later != first || last != first {
				t.Errorf("UE %d had streams %d, %d and %d", id, first, later, last)
			}
		}
		if paging := streamOf(ngapmsg.Encode[ngapType.Paging](0, &ngapType.PagingDRX{})); paging != 0 || len(used) < 2 {
			t.Errorf("paging had stream %d, and the UEs %v", paging, used)
		}
	})
	t.Run("each address of the endpoint answers", func(t *testing.T) {
		hosts := []string{"127.0.0.1", "127.0.0.2"}
		listener := listen(t, hosts...)
		for _, host := range hosts {
			gnb, amf := pair(t, listener, host)
			_, err := amf.Write([]byte(host))
			check(t, err)
			expect(t, gnb, []byte(host))
		}
	})
	t.Run("a peer that stops reading loses its association", func(t *testing.T) {
		_, amf := pair(t, listen(t, "127.0.0.1"), "127.0.0.1")
		var err error
		for i := 0; i < 10_000 && err == nil; i++ {
			_, err = amf.Write(make([]byte, 8<<10))
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatalf("write: %v", err)
		}
		expectEnd(t, amf, net.ErrClosed)
	})
	t.Run("closing ends both sides and the listener", func(t *testing.T) {
		listener := listen(t, "127.0.0.1")
		gnb, amf := pair(t, listener, "127.0.0.1")
		go func() { _, _ = gnb.Close(), listener.Close() }()
		expectEnd(t, gnb, net.ErrClosed)
		expectEnd(t, amf, io.EOF)
		if _, err := listener.Accept(); !errors.Is(err, net.ErrClosed) {
			t.Fatalf("accept: %v", err)
		}
		if _, err := n2link.DialSCTP("127.0.0.1", linkPort); !errors.Is(err, syscall.ECONNREFUSED) {
			t.Fatalf("dial: %v", err)
		}
	})
}
