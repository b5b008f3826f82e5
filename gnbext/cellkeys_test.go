package gnbext

import (
	"crypto/rand"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestARequestIsForTheDueCellsWhoseKeysEndFirst(t *testing.T) {
	now, id := time.Unix(1_800_000_000, 0), ident.GNB{PLMN: must(ident.NewPLMN("208", "93")), ID: 1, Bits: 24}
	end, forAMF, forCell := hibs.ExpiryAt(now.Add(time.Hour)), must(hibs.NewRequest(rand.Reader)), must(hibs.NewRequest(rand.Reader))
	root := must(hibs.GenerateRootKey(rand.Reader, id.PLMN, 1, end))
	amf := must(forAMF.AcceptAMFKey(now, root.Root(), ident.AMF{}, must(root.Issue(rand.Reader, now, ident.AMF{}, end, forAMF.Share()))))

	// The later a cell is listed, the sooner its key ends. The last is not yet due.
	const cells = wire.MaxKeysPerRequest + 8
	g := &GNB{now: now, cells: map[ident.Cell]*cell{}}
	for i := range uint64(cells) {
		name := id.Cell(i)
		c := &cell{CellConfig: CellConfig{Cell: prim.Cell{Cell: name}}}
		c.key = must(forCell.AcceptCellKey(now, amf.Issuer(), name, must(amf.Issue(rand.Reader, now, name, end-hibs.Expiry(i), forCell.Share()))))
		g.config.Cells, g.cells[name] = append(g.config.Cells, c.CellConfig), c
	}
	g.cells[id.Cell(cells-1)].due = now.Add(time.Second)

	urgent := g.mostUrgent()
	if len(urgent) != wire.MaxKeysPerRequest {
		t.Fatalf("the request has %d cells", len(urgent))
	}
	for i, c := range urgent {
		if want := id.Cell(uint64(cells - 2 - i)); c.Cell.Cell != want {
			t.Errorf("place %d has %v, not %v", i, c.Cell.Cell, want)
		}
	}
}
