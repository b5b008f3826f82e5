package sim

import (
	"math"
	"slices"

	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// sensitivity is the faintest level that a UE hears, in dBm.
const sensitivity = -110

// Position is on a plane, in metres.
type Position struct {
	X float64 `yaml:"x"`
	Y float64 `yaml:"y"`
}

// Channel says what a frame is for.
type Channel uint8

const (
	// Dedicated is a bearer of the context RNTI.
	Dedicated Channel = iota
	// Setup is RRC Setup Request, with any 5G-S-TMSI, and RRC Setup in answer.
	Setup
	// Access is random access for the context RNTI, at handover.
	Access
	// NoLink is what RLC's unanswered retransmissions would tell a UE: that
	// the cell has no such context.
	NoLink
	// Silence is the same the other way: what tells a gNB that a UE has left
	// without a word. It is no message, so no tap sees it.
	Silence
)

// Frame is one transmission to or from one UE.
type Frame struct {
	Channel Channel
	RNTI    uint32
	Bearer  uint8
	Data    []byte
	// Name and Extended describe the frame to observers. Receivers ignore them.
	Name     string
	Extended bool
	// Plain is the RRC message before its protection. No receiver gets it.
	Plain rrc.Message
}

// Terminal is the UE's side of the air.
type Terminal interface {
	Name() string
	Downlink(from *Transmitter, frame Frame)
}

// Station is the network's side, real or not.
type Station interface {
	Uplink(from Terminal, frame Frame)
	// Beacon returns the SIB1 to broadcast now, or nil.
	Beacon() []byte
}

// Transmitter is one antenna. PCI and ARFCN are on the air for anyone to copy;
// Peer is the UE's way of telling two antennas apart.
type Transmitter struct {
	Name     string
	Peer     uint64
	Position Position
	// Power is in dBm.
	Power   float64
	PCI     uint16
	ARFCN   uint32
	Station Station
	// Off is a transmitter that neither sends nor receives.
	Off bool
}

// Level returns the received level in dBm, by a log-distance path loss with
// exponent 3.5, and whether that is enough to be heard.
func (t *Transmitter) Level(at Position) (int32, bool) {
	distance := max(math.Hypot(at.X-t.Position.X, at.Y-t.Position.Y), 1)
	level := int32(math.Round(t.Power - 35 - 35*math.Log10(distance)))
	return level, !t.Off && level >= sensitivity
}

// Raise puts a transmitter on the air.
func (m *Medium) Raise(t *Transmitter) {
	m.lastPeer++
	t.Peer = m.lastPeer
	m.transmitters = append(m.transmitters, t)
}

// Transmitters returns all that were raised, on or off.
func (m *Medium) Transmitters() []*Transmitter { return slices.Clip(m.transmitters) }

// Up sends a frame to a station.
func (m *Medium) Up(from Terminal, to *Transmitter, frame Frame) {
	m.overAir(frame.message(from.Name(), to.Name, true), to, frame, func(f Frame) { to.Station.Uplink(from, f) })
}

// Down sends a frame to a terminal.
func (m *Medium) Down(from *Transmitter, to Terminal, frame Frame) {
	m.overAir(frame.message(from.Name, to.Name(), false), from, frame, func(f Frame) { to.Downlink(from, f) })
}

func (m *Medium) overAir(message Message, t *Transmitter, frame Frame, receive func(Frame)) {
	m.Carry(message, func(data []byte) {
		if frame.Data, frame.Plain = data, (rrc.Message{}); !t.Off {
			receive(frame)
		}
	})
}

func (f Frame) message(from, to string, uplink bool) Message {
	name := f.Name
	if f.Bearer != prim.Signalling {
		name = "user packet"
	}
	return Message{Link: Air, From: from, To: to, Name: name, Data: f.Data, Uplink: uplink, Bearer: f.Bearer, RNTI: f.RNTI, Extended: f.Extended, Plain: f.Plain}
}
