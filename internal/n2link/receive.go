package n2link

import (
	"bytes"
	"sync"
)

var buffers = sync.Pool{New: func() any { return new([MaxPDU]byte) }}

// Receive returns the next PDU in memory of its own. It borrows a buffer only
// once there is something to read, so an idle association holds none.
func Receive(link Link) ([]byte, error) {
	switch link := link.(type) {
	case interface{ Receive() ([]byte, error) }: // a wrapper round a socket
		return link.Receive()
	case interface{ awaitInput() }:
		link.awaitInput()
	}
	return copyOf(link.Read)
}

func copyOf(read func([]byte) (int, error)) ([]byte, error) {
	buffer := buffers.Get().(*[MaxPDU]byte)
	defer buffers.Put(buffer)
	n, err := read(buffer[:])
	if err != nil {
		return nil, err
	}
	return bytes.Clone(buffer[:n]), nil
}
