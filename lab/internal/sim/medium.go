package sim

import (
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// Link is a kind of link.
type Link string

// The links that the tap sees.
const (
	Air Link = "air"
	N2  Link = "n2"
	Xn  Link = "xn"
)

// Message is one thing sent on a link.
type Message struct {
	Link     Link
	From, To string
	// Name is the message's, as its sender knows it.
	Name string
	Data []byte
	// Uplink is towards the core. Bearer and RNTI are set on the air.
	Uplink bool
	Bearer uint8
	RNTI   uint32
	// Extended is a message with our container.
	Extended bool
	// Plain is an RRC message as its sender had it before protection. It is for
	// the trace, and no attacker may have it.
	Plain rrc.Message
}

// Medium carries messages between the nodes, past whoever observes or tampers.
type Medium struct {
	*Loop
	// Observers see each message as it is sent.
	Observers []func(Message)
	// Tamper, if set, takes over delivery: it may call deliver with any bytes,
	// at any time, any number of times.
	Tamper func(m Message, deliver func([]byte))
	// OnNotice hears the notices of every node's state machine.
	OnNotice func(node string, notice prim.Message)

	transmitters []*Transmitter
	lastPeer     uint64
}

// Carry delivers m after whatever is running now has returned.
func (m *Medium) Carry(message Message, deliver func([]byte)) {
	for _, observe := range m.Observers {
		observe(message)
	}
	post := func(data []byte) { m.Post(func() { deliver(data) }) }
	if m.Tamper != nil {
		m.Tamper(message, post)
	} else {
		post(message.Data)
	}
}
