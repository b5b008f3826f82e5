package n2link

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/free5gc/sctp"
	"golang.org/x/sys/unix"
)

const (
	dialTimeout = 5 * time.Second

	// Offsets in struct sctp_sndrcvinfo and struct sctp_assoc_change (RFC 6458
	// §5.3.2, §6.1.1).
	ppidOffset, stateOffset = 8, 8
)

// ngapPPID is 60 (TS 38.412 §7) as the kernel takes and gives it: in network
// byte order.
var ngapPPID = binary.NativeEndian.Uint32([]byte{0, 0, 0, 60})

type sctpLink struct {
	socket
	// streams is how many go out, and ueIn finds the ID that chooses among them.
	streams uint16
	ueIn    func(pdu []byte) (int64, bool)

	reading sync.Mutex // guards control, and keeps the parts of a message together
	control [64]byte
}

func newSCTPLink(conn *net.TCPConn, ueIn func([]byte) (int64, bool)) (Link, error) {
	raw, err := conn.SyscallConn()
	var streams uint16
	if err == nil {
		streams, err = outboundStreams(raw)
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &sctpLink{socket: socket{conn, raw, address{"sctp", fmt.Sprint(conn.RemoteAddr())}}, streams: streams, ueIn: ueIn}, nil
}

func (l *sctpLink) Write(pdu []byte) (int, error) { return l.send(pdu, l.sendInfo(pdu)) }

// Read skips what is not NGAP, and ends with the association.
func (l *sctpLink) Read(b []byte) (int, error) {
	l.reading.Lock()
	defer l.reading.Unlock()
	// The kernel delivers a message in parts when its buffer is nearly full.
	for filled := 0; ; {
		n, flags, isNGAP, err := l.receivePart(b[filled:])
		switch {
		case err != nil:
			return 0, err
		case flags&sctp.MSG_NOTIFICATION != 0:
			if err := ending(b[filled : filled+n]); err != nil {
				return 0, err
			}
		case n == 0:
			return 0, io.EOF
		case filled+n == len(b):
			return 0, ErrTooLong
		case flags&unix.MSG_EOR == 0:
			filled += n
		case isNGAP:
			return filled + n, nil
		default:
			filled = 0
		}
	}
}

func (l *sctpLink) receivePart(b []byte) (n, flags int, isNGAP bool, err error) {
	got, err := l.receive(b, l.control[:])
	// The one control message that was subscribed to is sctp_sndrcvinfo.
	ppid := unix.CmsgLen(ppidOffset)
	return got.size, got.flags, got.controlSize >= ppid+4 && binary.NativeEndian.Uint32(l.control[ppid:]) == ngapPPID, err
}

// ending returns why a notification ends the association, if it does.
func ending(notification []byte) error {
	if len(notification) < stateOffset+2 || sctp.SCTPNotificationType(binary.NativeEndian.Uint16(notification)) != sctp.SCTP_ASSOC_CHANGE {
		return io.EOF // the only other subscription is to the peer's shutdown
	}
	switch sctp.SCTPState(binary.NativeEndian.Uint16(notification[stateOffset:])) {
	case sctp.SCTP_COMM_UP:
		return nil
	case sctp.SCTP_COMM_LOST:
		return errors.New("the peer aborted, or stopped answering")
	case sctp.SCTP_RESTART:
		return errors.New("the peer restarted") // so it has lost its UEs, and must set up anew
	default:
		return io.EOF
	}
}
