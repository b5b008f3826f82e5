package ident

import (
	"encoding/binary"
	"fmt"
)

const (
	// NCIBits is the width of an NR cell identity (TS 38.413 §9.3.1.7).
	NCIBits = 36
	// CellSize is the length of a Cell on the wire.
	CellSize = 8

	minGNBBits = 22
	maxGNBBits = 32
)

// Cell is an NR cell global identity.
type Cell struct {
	PLMN PLMN
	NCI  uint64
}

// Bytes returns the PLMN, then the NCI as a 40-bit big-endian number.
func (c Cell) Bytes() [CellSize]byte {
	var b [CellSize]byte
	binary.BigEndian.PutUint64(b[:], c.NCI)
	copy(b[:], c.PLMN[:])
	return b
}

// CellFromBytes is the inverse of [Cell.Bytes].
func CellFromBytes(b [CellSize]byte) Cell {
	return Cell{PLMN: PLMN(b[:3]), NCI: binary.BigEndian.Uint64(b[:]) & (1<<40 - 1)}
}

func (c Cell) String() string { return fmt.Sprintf("%s/%09x", c.PLMN, c.NCI) }

// GNB is a global gNB identity: the leftmost Bits bits of its cells' NCIs
// (TS 38.413 §9.3.1.6).
type GNB struct {
	PLMN PLMN
	ID   uint32
	Bits uint8
}

// Validate reports an ID that no gNB can have.
func (g GNB) Validate() error {
	if g.Bits < minGNBBits || g.Bits > maxGNBBits {
		return fmt.Errorf("a gNB ID has %d to %d bits, not %d", minGNBBits, maxGNBBits, g.Bits)
	}
	if uint64(g.ID)>>g.Bits != 0 {
		return fmt.Errorf("gNB ID %#x does not fit in %d bits", g.ID, g.Bits)
	}
	return nil
}

// Owns reports whether c is one of this gNB's cells.
func (g GNB) Owns(c Cell) bool {
	return g.Validate() == nil && c.PLMN == g.PLMN && c.NCI>>(NCIBits-g.Bits) == uint64(g.ID)
}

// Cell returns the gNB's cell with the given local number.
func (g GNB) Cell(local uint64) Cell {
	return Cell{PLMN: g.PLMN, NCI: uint64(g.ID)<<(NCIBits-g.Bits) | local}
}

func (g GNB) String() string { return fmt.Sprintf("%s/%#x/%d", g.PLMN, g.ID, g.Bits) }

// AMF is the 24-bit AMF identifier: region, set and pointer (TS 23.003 §2.10.1).
type AMF [3]byte

func (a AMF) String() string { return fmt.Sprintf("%x", a[:]) }
