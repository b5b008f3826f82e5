package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/load"
)

// memory counts exactly, on AMFs that record each allocation.
func (b *bench) memory() error {
	// The AMFs inherit it. This process read its own at its start.
	usual := os.Getenv("GODEBUG")
	if err := os.Setenv("GODEBUG", countEverything); err != nil {
		return err
	}
	defer func() { _ = os.Setenv("GODEBUG", usual) }() // the name is valid

	const gnbs = 50
	ues, cells := b.size.countedUEs, gnbs*cellsPerGNB
	least, err := b.ourBytes(network(1, 2, 2))
	if err != nil {
		return err
	}
	withUEs, err := b.ourBytes(network(1+ues, 2, 2))
	if err != nil {
		return err
	}
	withCells, err := b.ourBytes(network(1, 2+gnbs, 2+cells))
	if err != nil {
		return err
	}
	b.atMost("Our memory in the AMF, bytes per UE", (withUEs-least)/float64(ues), 512)
	b.note("%d UEs, after a handover each", ues)
	b.atMost(fmt.Sprintf("Our memory in the AMF, bytes per cell, %d cells a gNB", cellsPerGNB), (withCells-least)/float64(cells), 256)
	b.note("%.0f bytes per gNB; %.0f KiB with one UE and two gNBs", (withCells-least)/gnbs, least/1024)
	return b.unconcerned()
}

func (b *bench) ourBytes(config load.Config) (bytes float64, err error) {
	const slowRate = 40
	err = b.with([]load.Config{config}, func(networks []*load.Network) error {
		_, err := networks[0].Measure(load.Offer{Via: load.Both, Rate: slowRate, Duration: time.Duration(config.UEs) * time.Second / slowRate})
		c, censusErr := censusOf(networks[0].Deployment)
		if bytes = float64(c.Ours); bytes == 0 {
			return cmp.Or(err, censusErr, errors.New("the AMF's probe found no memory of ours"))
		}
		return cmp.Or(err, b.save(networks[0], "/heap", fmt.Sprintf("heap-%d-ues-%d-cells", config.UEs, config.Cells)))
	})
	return bytes, err
}
