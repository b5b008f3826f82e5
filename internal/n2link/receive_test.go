package n2link

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func connectedPair(t *testing.T) (gnb, amf Link) {
	path := filepath.Join(t.TempDir(), "n2")
	listener, err := ListenUnix(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	if gnb, err = DialUnix(path); err == nil {
		amf, err = listener.Accept()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = gnb.Close(), amf.Close() })
	// A missed wake-up then fails the test, and does not hang it.
	if err := amf.SetReadDeadline(time.Now().Add(30 * time.Second)); err != nil {
		t.Fatal(err)
	}
	return gnb, amf
}

func TestReceiveTakesWaitingAndLatePDUs(t *testing.T) {
	gnb, amf := connectedPair(t)
	sent := [][]byte{[]byte("first"), bytes.Repeat([]byte{2}, MaxPDU-1), []byte("late")}
	for _, pdu := range sent[:2] {
		if _, err := gnb.Write(pdu); err != nil {
			t.Fatal(err)
		}
	}
	time.AfterFunc(50*time.Millisecond, func() { _, _ = gnb.Write(sent[2]) })
	var received [][]byte
	for range sent {
		pdu, err := Receive(amf)
		if err != nil {
			t.Fatal(err)
		}
		received = append(received, pdu)
	}
	// Compared last, so that a PDU which shares the borrowed buffer shows.
	for i := range sent {
		if !bytes.Equal(received[i], sent[i]) {
			t.Errorf("PDU %d is not what was sent", i)
		}
	}
}

func TestReceiveSaysWhyThereIsNoPDU(t *testing.T) {
	for want, cause := range map[error]func(gnb, amf Link){
		io.EOF:        func(gnb, _ Link) { _ = gnb.Close() },
		net.ErrClosed: func(_, amf Link) { _ = amf.Close() },
		ErrTooLong:    func(gnb, _ Link) { _, _ = gnb.Write(make([]byte, MaxPDU)) },
	} {
		gnb, amf := connectedPair(t)
		time.AfterFunc(10*time.Millisecond, func() { cause(gnb, amf) })
		if _, err := Receive(amf); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestAPeerThatWasSlowOnceKeepsItsAssociation(t *testing.T) {
	t.Parallel()
	gnb, amf := connectedPair(t)
	const pdus = 8 // more than the socket holds
	time.AfterFunc(50*time.Millisecond, func() {
		for range pdus {
			_, _ = Receive(amf)
		}
	})
	for range pdus {
		if _, err := gnb.Write(make([]byte, MaxPDU-1)); err != nil {
			t.Fatal(err)
		}
	}
	time.Sleep(writeTimeout)
	if _, err := gnb.Write([]byte("later")); err != nil {
		t.Errorf("the timer of an earlier write ended this one: %v", err)
	}
}

func TestAPeerThatStopsReadingLosesItsAssociation(t *testing.T) {
	t.Parallel()
	_, amf := connectedPair(t)
	var err error
	for err == nil {
		_, err = amf.Write(make([]byte, MaxPDU-1))
	}
	if _, after := Receive(amf); !errors.Is(err, os.ErrDeadlineExceeded) || !errors.Is(after, net.ErrClosed) {
		t.Errorf("the write ended with %v, and the next read with %v", err, after)
	}
}
