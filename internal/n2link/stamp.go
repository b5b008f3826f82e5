package n2link

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// StampArrivals has the kernel note when each PDU reaches a Unix socket, which is
// also when it left the peer.
func StampArrivals(link Link) (err error) {
	socket, ok := link.(*unixLink)
	if !ok {
		return nil
	}
	closed := socket.raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1) })
	return errors.Join(closed, os.NewSyscallError("setsockopt", err))
}

// ReceiveStamped is [Receive] with the kernel's time of arrival, or where there is
// none, the time of reading.
func ReceiveStamped(link Link) (pdu []byte, arrived time.Time, err error) {
	socket, ok := link.(*unixLink)
	if !ok {
		pdu, err = Receive(link)
		return pdu, time.Now(), err
	}
	var control [64]byte
	var size, controlSize int
	closed := socket.raw.Read(func(fd uintptr) (done bool) {
		buffer := buffers.Get().(*[MaxPDU]byte)
		defer buffers.Put(buffer)
		if size, controlSize, _, _, err = unix.Recvmsg(int(fd), buffer[:], control[:], unix.MSG_DONTWAIT); err == nil {
			pdu = bytes.Clone(buffer[:size])
		}
		return !errors.Is(err, unix.EAGAIN)
	})
	// The one control message is a __kernel_timespec: seconds and nanoseconds, of 8 bytes each.
	switch stamp := control[unix.CmsgLen(0):]; {
	case closed != nil:
		return nil, arrived, closed
	case err != nil:
		return nil, arrived, os.NewSyscallError("recvmsg", err)
	case size == 0:
		return nil, arrived, io.EOF
	case size == MaxPDU:
		return nil, arrived, ErrTooLong
	case controlSize == 0:
		return pdu, time.Now(), nil
	default:
		return pdu, time.Unix(int64(binary.NativeEndian.Uint64(stamp)), int64(binary.NativeEndian.Uint64(stamp[8:]))), nil
	}
}
