// Package n2link carries NGAP PDUs over kernel SCTP (TS 38.412) or over a Unix
// SOCK_SEQPACKET socket, one PDU to a message.
package n2link

import (
	"errors"
	"net"
)

// MaxPDU is the longest PDU that is read, as in free5GC's AMF.
const MaxPDU = 256 << 10

// ErrTooLong is a PDU that fills the reader's buffer.
var ErrTooLong = errors.New("NGAP PDU is too long")

// Link is one association. Each Read and Write is one whole PDU. A Write that
// fails, or times out, ends the association.
type Link = net.Conn

// Listener accepts associations. Accept returns net.ErrClosed after Close.
type Listener = net.Listener

// address is a name for the logs that never changes, and never fails.
type address struct{ network, name string }

func (a address) Network() string { return a.network }
func (a address) String() string  { return a.name }
