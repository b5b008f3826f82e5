package n2server

import (
	"io"
	"path/filepath"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/internal/logger"
)

// echo panics on the reader's side for "r", and on the worker's for "w".
type echo struct {
	link n2link.Link
	lost chan struct{}
}

func (e echo) Next() ([]byte, uint64, error) {
	buffer := make([]byte, 16)
	n, err := e.link.Read(buffer)
	if buffer[0] == 'r' {
		panic("reading")
	}
	return buffer[:n], 0, err
}

func (e echo) Dispatch(pdu []byte) {
	if pdu[0] == 'w' {
		panic("working")
	}
	_, _ = e.link.Write(pdu)
}

func (e echo) Lost() { close(e.lost) }

func TestAPanicCostsOnlyItsPDU(t *testing.T) {
	logger.Log.SetOutput(io.Discard)
	path, lost := filepath.Join(testtool.OpenDir(t), "n2"), make(chan struct{})
	listener, err := n2link.ListenUnix(path)
	if err != nil {
		t.Fatal(err)
	}
	server := New(1, 1, func(link n2link.Link) Association { return echo{link, lost} })
	server.Serve(listener)
	link, err := n2link.DialUnix(path)
	if err != nil {
		t.Fatal(err)
	}
	_ = link.SetReadDeadline(time.Now().Add(time.Minute))
	// More panics than the association has places in the queue.
	for range maxQueued + 1 {
		for _, pdu := range []string{"r", "w", "ok"} {
			if _, err := link.Write([]byte(pdu)); err != nil {
				t.Fatal(err)
			}
		}
		buffer := make([]byte, 16)
		if n, err := link.Read(buffer); err != nil || string(buffer[:n]) != "ok" {
			t.Fatalf("got %q, %v", buffer[:n], err)
		}
	}
	server.Close(time.Minute)
	select {
	case <-lost:
	default:
		t.Error("Close did not end the association")
	}
}
