package rogue

import (
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// maxRecorded bounds a recording, which keeps its latest part.
const maxRecorded = 1 << 15

// Recording is what was sent on some links.
type Recording struct{ Messages []sim.Message }

// Record returns an observer that keeps the messages which within reaches.
func (r *Recording) Record(within func(sim.Message) bool) func(sim.Message) {
	return func(m sim.Message) {
		if len(r.Messages) == maxRecorded {
			r.Messages = append(r.Messages[:0], r.Messages[maxRecorded/2:]...)
		}
		if within(m) {
			m.Plain = rrc.Message{}
			r.Messages = append(r.Messages, m)
		}
	}
}

// harvest tries every way to a token but a live relay of the UE's own frames.
// Old frames are ciphered, so it replays them all, tokens and recoveries among them.
func (c *Cell) harvest(victim sim.Terminal, rnti uint32) {
	medium, target := c.config.Medium, c.config.Copies
	c.posing[rnti] = victim
	complete := rrc.Message{Kind: prim.RRCReconfigurationComplete}
	medium.Up(c, target, sim.Frame{Channel: sim.Access, RNTI: rnti, Name: "random access as the UE"})
	medium.Up(c, target, sim.Frame{RNTI: rnti, Name: "unprotected Complete", Data: complete.Encode()})
	medium.Up(c, target, sim.Frame{RNTI: rnti, Name: "Complete under a guessed key", Data: underGuessedKey(pdcp.UE, complete)})

	var toVictim [][]byte
	var sTMSI []byte
	for _, m := range c.config.Recording.Messages {
		cell := transmitterNamed(medium, m.To)
		switch frame := (sim.Frame{RNTI: m.RNTI, Name: "replayed " + m.Name, Data: m.Data}); {
		case m.Bearer != prim.Signalling:
		case m.To == victim.Name() && m.From != c.Name() && pdcp.IsProtected(m.Data):
			toVictim = append(toVictim, m.Data)
		case m.From != victim.Name() || cell == nil:
		case m.RNTI == 0:
			sTMSI = m.Data
		case pdcp.IsProtected(m.Data):
			medium.Up(victim, cell, frame) // an RNTI is easy to spoof
			frame.RNTI = rnti
			medium.Up(c, target, frame)
		case len(sTMSI) > 0 && len(m.Data) > 0 && prim.Kind(m.Data[0]) == prim.RRCSetupComplete:
			medium.Up(&replayer{c, frame}, cell, sim.Frame{Channel: sim.Setup, Name: "replayed RRCSetupRequest", Data: sTMSI})
		}
	}
	// The first frame that fails its check gives the rogue away, so these go
	// last, once the real cell has had its chance to answer.
	medium.After(harvestPause, func() {
		for _, old := range slices.Backward(toVictim) {
			c.toVictim(victim, rnti, "replayed frame", old)
		}
	})
}

const harvestPause = 20 * time.Millisecond

// transmitterNamed returns a real cell's.
func transmitterNamed(medium *sim.Medium, name string) *sim.Transmitter {
	for _, t := range medium.Transmitters() {
		if _, fake := t.Station.(*Cell); !fake && t.Name == name {
			return t
		}
	}
	return nil
}

// replayer is the rogue repeating a victim's initial access.
type replayer struct {
	*Cell
	complete sim.Frame
}

func (r *replayer) Downlink(from *sim.Transmitter, frame sim.Frame) {
	if frame.Channel != sim.Setup {
		r.Cell.Downlink(from, frame)
		return
	}
	r.complete.RNTI = frame.RNTI
	r.config.Medium.Up(r, from, r.complete)
}
