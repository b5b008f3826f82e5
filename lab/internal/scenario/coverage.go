package scenario

import (
	"cmp"
	"math"
	"slices"

	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

// hysteresis, in dB, is how much louder a cell must be for the lab's gNBs to hand over to it.
const hysteresis = 3

// coverage says what UEs hear at each gNB, wherever the seed may scatter them.
type coverage struct {
	transmitters []sim.Transmitter
	// readings[g][place] has gNB g's, at each point of a grid round the gNB place.
	readings [][][]reading
}

type reading struct {
	level   int32
	audible bool
}

func newCoverage(sites []Site) *coverage {
	c := &coverage{readings: make([][][]reading, len(sites))}
	for _, site := range sites {
		c.transmitters = append(c.transmitters, sim.Transmitter{Position: sim.Position{X: site.X, Y: site.Y}, Power: cmp.Or(site.Power, world.DefaultPower)})
	}
	offsets := []float64{-spread, -spread / 2, 0, spread / 2, spread}
	for g, t := range c.transmitters {
		c.readings[g] = make([][]reading, len(sites))
		for place, site := range sites {
			for _, x := range offsets {
				for _, y := range offsets {
					level, audible := t.Level(sim.Position{X: site.X + x, Y: site.Y + y})
					c.readings[g][place] = append(c.readings[g][place], reading{level, audible})
				}
			}
		}
	}
	return c
}

func (c *coverage) distance(a, b int) float64 {
	from, to := c.transmitters[a].Position, c.transmitters[b].Position
	return math.Hypot(from.X-to.X, from.Y-to.Y)
}

func (c *coverage) alike(a, b int) bool { return c.transmitters[a] == c.transmitters[b] }

// heard reports whether some UE at place could hear gNB g.
func (c *coverage) heard(g, place int) bool {
	return slices.ContainsFunc(c.readings[g][place], func(r reading) bool { return r.audible })
}

// leads returns the least and the most by which gNB g is louder than other, where g stands.
func (c *coverage) leads(g, other int) (least, most int32) {
	least, most = math.MaxInt32, math.MinInt32
	for i, own := range c.readings[g][g] {
		lead := own.level - c.readings[other][g][i].level
		least, most = min(least, lead), max(most, lead)
	}
	return least, most
}

// drawsFrom reports whether source would hand over some UE that stands at target.
func (c *coverage) drawsFrom(source, target int) bool {
	_, most := c.leads(target, source)
	return most > hysteresis
}

// loudestAtHome reports whether every UE that stands at gNB g would choose it.
func (c *coverage) loudestAtHome(g int) bool {
	for other := range c.transmitters {
		if least, _ := c.leads(g, other); other != g && least <= hysteresis {
			return false
		}
	}
	return true
}
