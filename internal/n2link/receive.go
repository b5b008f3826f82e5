package n2link

import (
	"bytes"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

var buffers = sync.Pool{New: func() any { return new([MaxPDU]byte) }}

// Receive returns the next PDU in memory of its own. It borrows a buffer only
// once there is something to read, so an idle association holds none.
func Receive(link Link) ([]byte, error) {
	switch link := link.(type) {
	case interface{ Receive() ([]byte, error) }: // a wrapper round a socket
		return link.Receive()
	case interface{ rawConn() syscall.RawConn }:
		awaitInput(link.rawConn())
	}
	buffer := buffers.Get().(*[MaxPDU]byte)
	defer buffers.Put(buffer)
	n, err := link.Read(buffer[:])
	if err != nil {
		return nil, err
	}
	return bytes.Clone(buffer[:n]), nil
}

// awaitInput leaves any error for the Read that follows to find.
func awaitInput(socket syscall.RawConn) {
	woken := false
	_ = socket.Read(func(fd uintptr) (done bool) {
		if woken {
			return true
		}
		// Go's poller tells only of input that comes from now on.
		ready, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
		woken = true
		return ready > 0 || err != nil
	})
}
