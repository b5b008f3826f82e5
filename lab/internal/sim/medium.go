package sim

import (
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/delay"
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
	lines        map[Link]*delay.Line
}

// Delay gives each kind of link its one-way delay. It comes before the first message.
func (m *Medium) Delay(delays map[Link]time.Duration) (err error) {
	for link, d := range delays {
		if d <= 0 {
			continue
		}
		if m.lines == nil {
			m.lines = map[Link]*delay.Line{}
		}
		if m.lines[link], err = delay.NewLine(m.ctx, d); err != nil {
			return err
		}
	}
	return nil
}

// Cross runs arrive after link's delay, or at once if it has none. It is for what
// shares a link with messages, but passes no tap.
func (m *Medium) Cross(link Link, arrive func()) {
	if m.lines[link] == nil {
		arrive()
		return
	}
	m.postOver(link, arrive)
}

func (m *Medium) postOver(link Link, arrive func()) {
	if line := m.lines[link]; line != nil {
		line.Send(func() { m.Post(arrive) })
	} else {
		m.Post(arrive)
	}
}

// Carry delivers m after whatever is running now has returned, and its link's delay.
func (m *Medium) Carry(message Message, deliver func([]byte)) {
	for _, observe := range m.Observers {
		observe(message)
	}
	post := func(data []byte) { m.postOver(message.Link, func() { deliver(data) }) }
	if m.Tamper != nil {
		m.Tamper(message, post)
	} else {
		post(message.Data)
	}
}
