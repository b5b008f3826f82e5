package n2link

import (
	"encoding/binary"
	"errors"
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
	socket.awaitInput()
	pdu, err = copyOf(func(b []byte) (int, error) { return socket.read(b, control[:]) })
	// The one control message is a __kernel_timespec: seconds and nanoseconds, of 8 bytes each.
	stamp := control[unix.CmsgLen(0):]
	seconds, nanoseconds := binary.NativeEndian.Uint64(stamp), binary.NativeEndian.Uint64(stamp[8:])
	if seconds == 0 {
		return pdu, time.Now(), err
	}
	return pdu, time.Unix(int64(seconds), int64(nanoseconds)), err
}
