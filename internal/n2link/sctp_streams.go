package n2link

import (
	"encoding/binary"
	"errors"
	"os"
	"syscall"
	"unsafe"

	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/sctp"
	"golang.org/x/sys/unix"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// TS 38.412 §7 keeps one stream for signalling that is about no UE, and has all of
// one UE's use one of the others.

const (
	// Offsets in struct sctp_status and struct sctp_sndrcvinfo (RFC 6458 §8.2.1,
	// §5.3.2), and their sizes.
	outboundStreamsOffset, statusSize = 18, 176
	streamOffset, sendInfoSize        = 0, 32

	idAMF = uint16(ngapType.ProtocolIEIDAMFUENGAPID)
	idRAN = uint16(ngapType.ProtocolIEIDRANUENGAPID)
)

// Each end goes by its own ID for a UE, which it has from the first message on.

func amfsID(pdu []byte) (int64, bool) {
	if id, ok := ngapie.FindID(pdu, idAMF); ok {
		return id, true
	}
	if id, ok := ngapie.FindReleasedID(pdu); ok {
		return id, true
	}
	return ngapie.FindID(pdu, idRAN)
}

func gnbsID(pdu []byte) (int64, bool) {
	if id, ok := ngapie.FindID(pdu, idRAN); ok {
		return id, true
	}
	return ngapie.FindID(pdu, idAMF)
}

func (l *sctpLink) streamFor(pdu []byte) uint16 {
	id, aboutUE := l.ueIn(pdu)
	if !aboutUE || l.streams < 2 {
		return 0
	}
	return 1 + uint16(id%int64(l.streams-1))
}

func outboundStreams(socket syscall.RawConn) (streams uint16, err error) {
	var status [statusSize]byte
	size := uint32(len(status))
	closed := socket.Control(func(fd uintptr) {
		_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, fd, sctp.SOL_SCTP, sctp.SCTP_STATUS,
			uintptr(unsafe.Pointer(&status)), uintptr(unsafe.Pointer(&size)), 0)
		if errno != 0 {
			err = os.NewSyscallError("getsockopt", errno)
		}
	})
	return binary.NativeEndian.Uint16(status[outboundStreamsOffset:]), errors.Join(closed, err)
}

// sendInfo returns the control message that goes with a PDU.
func (l *sctpLink) sendInfo(pdu []byte) []byte {
	control := make([]byte, unix.CmsgSpace(sendInfoSize))
	header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
	header.Level, header.Type = unix.IPPROTO_SCTP, sctp.SCTP_CMSG_SNDRCV
	header.SetLen(unix.CmsgLen(sendInfoSize))
	binary.NativeEndian.PutUint16(control[unix.CmsgLen(streamOffset):], l.streamFor(pdu))
	binary.NativeEndian.PutUint32(control[unix.CmsgLen(ppidOffset):], ngapPPID)
	return control
}
