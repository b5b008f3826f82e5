package network

import (
	"sync"
	"sync/atomic"
)

// Link is a kind of link.
type Link string

// The links that the tap sits on.
const (
	Air Link = "air"
	N2  Link = "n2"
	Xn  Link = "xn"
)

// The names of what is on the air all the time. Other messages have the names
// that their specifications give them.
const (
	SIB1              = "SIB1"
	OtherSI           = "SystemInformation"
	MeasurementReport = "MeasurementReport"
	UserPacket        = "a user packet"
	// Unreadable is a frame under no key that has crossed N2 or Xn.
	Unreadable = "an unreadable frame"
)

// Message is one thing that is sent to or from a real gNB.
type Message struct {
	Link Link
	// Site is the gNB's, and on Xn the sender's.
	Site int
	// Uplink is towards the core.
	Uplink bool
	Name   string
	// Bearer is set on the air.
	Bearer uint8
	Data   []byte
}

// Tamper takes over a message's delivery: it may call deliver with any bytes, at
// any time, any number of times. Until it returns, that link waits.
type Tamper func(m Message, deliver func([]byte))

// Tap stands in the air, on N2 and on Xn, which it can read as it has the gNBs'
// credentials. It passes everything on, until it is told otherwise.
type Tap struct {
	network *Network
	tamper  atomic.Pointer[Tamper]
	// xnUp says whether the stand-in for one site has reached another's gNB.
	xnUp sync.Map
	// cutN2 is for the test's own goroutine.
	cutN2 map[int]func()

	mu        sync.Mutex
	keys      keyring
	observers []func(Message)
}

func (n *Network) startTap() {
	n.t.Helper()
	n.Tap = &Tap{network: n, cutN2: map[int]func(){}, keys: keyring{}}
	for site := range Sites {
		n.Tap.joinAir(site)
		n.Tap.JoinN2(site)
	}
	n.Tap.joinXn()
}

// Tamper sets the one function that tampers. With nil there is none.
func (t *Tap) Tamper(tamper Tamper) { t.tamper.Store(&tamper) }

// Observe shows each later message as it was sent, one at a time.
func (t *Tap) Observe(observer func(Message)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.observers = append(t.observers, observer)
}

// Record returns a function that returns the messages from now until its call.
func (t *Tap) Record(wanted func(Message) bool) func() []Message {
	var recorded []Message
	t.Observe(func(m Message) {
		if wanted(m) {
			recorded = append(recorded, m)
		}
	})
	return func() []Message {
		t.mu.Lock()
		defer t.mu.Unlock()
		return recorded
	}
}

func (t *Tap) carry(m Message, deliver func([]byte)) {
	t.mu.Lock()
	t.keys.read(&m)
	for _, observe := range t.observers {
		observe(m)
	}
	t.mu.Unlock()

	if tamper := t.tamper.Load(); tamper != nil && *tamper != nil {
		(*tamper)(m, deliver)
	} else {
		deliver(m.Data)
	}
}
