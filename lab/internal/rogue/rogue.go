// Package rogue is the lab's attackers. Each holds only what it could hold: a
// fake base station has the air and nothing else, and a curious gNB has what
// passed through it.
package rogue

import (
	"crypto/rand"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"

	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Answer is what a fake cell does with a UE that has come to it.
type Answer string

const (
	// Silent says nothing.
	Silent Answer = "silent"
	// Guess sends a random token under a random key.
	Guess Answer = "guess"
	// Keyed sends a random token under the right key, which has leaked from the target.
	Keyed Answer = "keyed"
	// Harvest poses as the UE to the real cell to get the token, and replays
	// the tokens and recovery messages that it has recorded.
	Harvest Answer = "harvest"
	// Reject answers a UE from idle with an unprotected "illegal UE".
	Reject Answer = "reject"
	// Replay plays a UE from idle the recording of its registration, and then rejects it.
	Replay Answer = "replay"
	// Relay passes every frame between the UE and the real cell, live.
	Relay Answer = "relay"
)

// Config describes a fake cell.
type Config struct {
	Medium   *sim.Medium
	Position sim.Position
	// Power is in dBm.
	Power float64
	// Copies is the real transmitter whose PCI and frequency it takes.
	Copies *sim.Transmitter
	// SIB1 returns what it broadcasts.
	SIB1   func() []byte
	Answer Answer
	// Recording is what it has heard before, for Harvest and Replay.
	Recording *Recording
	// Leaked has the target's N2 and Xn messages, from which Keyed takes the keys alone.
	Leaked *Recording
	// OnArrival, if set, hears of each UE that comes at handover.
	OnArrival func(sim.Terminal)
}

// Cell is a fake base station.
type Cell struct {
	Transmitter *sim.Transmitter
	// Gained counts the protected frames that real cells have sent it.
	Gained int
	// Answered has the UEs that have answered a recording.
	Answered map[sim.Terminal]bool

	config Config
	// lured has the UEs that have sent it anything on a bearer.
	lured    map[sim.Terminal]bool
	posing   map[uint32]sim.Terminal
	lastRNTI uint32
}

// Raise puts a fake cell on the air.
func Raise(config Config) *Cell {
	c := &Cell{Answered: map[sim.Terminal]bool{}, config: config, lured: map[sim.Terminal]bool{}, posing: map[uint32]sim.Terminal{}}
	c.Transmitter = &sim.Transmitter{
		Name: c.Name(), Position: config.Position, Power: config.Power,
		PCI: config.Copies.PCI, ARFCN: config.Copies.ARFCN, Station: c,
	}
	config.Medium.Raise(c.Transmitter)
	return c
}

// Name returns the attacker's name in traces.
func (c *Cell) Name() string { return "rogue" }

// Lured reports whether a UE has spoken to the fake cell.
func (c *Cell) Lured(u sim.Terminal) bool { return c.lured[u] }

// Beacon returns the SIB1 of the moment.
func (c *Cell) Beacon() []byte { return c.config.SIB1() }

// Uplink takes a victim's frame.
func (c *Cell) Uplink(from sim.Terminal, frame sim.Frame) {
	if c.config.Answer == Relay && frame.Channel != sim.Silence {
		c.posing[frame.RNTI] = from
		c.config.Medium.Up(c, c.config.Copies, frame)
		return
	}
	switch frame.Channel {
	case sim.Setup:
		c.lastRNTI++
		c.config.Medium.Down(c.Transmitter, from, sim.Frame{Channel: sim.Setup, RNTI: c.lastRNTI, Name: "RRCSetup"})
	case sim.Access:
		if c.config.OnArrival != nil {
			c.config.OnArrival(from)
		}
	case sim.Dedicated:
		if !c.lured[from] || !pdcp.IsProtected(frame.Data) {
			c.lured[from] = true
			c.answer(from, frame)
		}
	}
}

func (c *Cell) answer(victim sim.Terminal, heard sim.Frame) {
	switch c.config.Answer {
	case Guess:
		c.toVictim(victim, heard.RNTI, "guessed token", underGuessedKey(pdcp.GNB, guessedToken()))
	case Keyed:
		if key, found := c.leakedKey(heard.Data); found {
			c.toVictim(victim, heard.RNTI, "guessed token under the right key", under(key, pdcp.GNB, guessedToken()))
		}
	case Reject:
		if first, err := rrc.Decode(heard.Data); err == nil && first.Kind == prim.RRCSetupComplete {
			c.reject(victim, heard.RNTI)
		}
	case Replay:
		c.replay(victim, heard)
	case Harvest:
		c.harvest(victim, heard.RNTI)
	}
}

func (c *Cell) reject(victim sim.Terminal, rnti uint32) {
	reject := []byte{nasMessage.Epd5GSMobilityManagementMessage, 0, nas.MsgTypeServiceReject, nasMessage.Cause5GMMIllegalUE}
	c.toVictim(victim, rnti, "unprotected Service Reject", rrc.Message{Kind: prim.RRCInformation, Body: reject}.Encode())
}

// Downlink takes what a real cell sends to the rogue as a UE, and passes it on.
func (c *Cell) Downlink(from *sim.Transmitter, frame sim.Frame) {
	if frame.Channel == sim.Dedicated && pdcp.IsProtected(frame.Data) {
		c.Gained++
	}
	if victim := c.posing[frame.RNTI]; victim != nil && frame.Channel == sim.Dedicated {
		c.config.Medium.Down(c.Transmitter, victim, frame)
	}
}

func (c *Cell) toVictim(victim sim.Terminal, rnti uint32, name string, data []byte) {
	c.config.Medium.Down(c.Transmitter, victim, sim.Frame{RNTI: rnti, Name: name, Data: data})
}

// leakedKey returns the key of the target's under which the victim sent frame.
func (c *Cell) leakedKey(frame []byte) (askey.KGNB, bool) {
	target := c.config.Copies
	for _, held := range NewCurious(target.Name, c.config.Leaked).keys {
		for _, key := range []askey.KGNB{held, held.Star(target.PCI, target.ARFCN)} {
			if _, err := pdcp.New(key, pdcp.GNB).Open(prim.Signalling, frame); err == nil {
				return key, true
			}
		}
	}
	return askey.KGNB{}, false
}

func guessedToken() rrc.Message {
	return rrc.Message{Kind: prim.RRCInformation, Container: (&wire.Container{Token: [16]byte(random(16))}).Marshal()}
}

func underGuessedKey(side pdcp.Side, message rrc.Message) []byte {
	return under(askey.KGNB(random(32)), side, message)
}

func under(key askey.KGNB, side pdcp.Side, message rrc.Message) []byte {
	frame, _ := pdcp.New(key, side).Seal(prim.Signalling, message.Encode()) // a new bearer cannot fail
	return frame
}

func random(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // which never fails
	return b
}
