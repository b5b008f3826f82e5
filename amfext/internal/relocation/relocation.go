// Package relocation moves a UE between two hooked AMFs, in an N2 handover or
// from idle: both ends, and their operations of Namf_Communication.
package relocation

import (
	"sync"
	"sync/atomic"

	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/settings"
)

// Mover is one AMF's end of every move.
type Mover struct {
	// enabled is set if UEs may move to and from other AMFs.
	enabled   bool
	ues       *stock.Table
	defences  *defence.AMF
	events    *events.Recorder
	directory namf.Directory
	// arrivals has an *arrival for each recent namf.Handover.
	arrivals sync.Map
	// forestalled counts those that were released before they came.
	forestalled atomic.Int32
}

// New returns a Mover, which moves nobody unless s enables it.
func New(s settings.InterAMF, ues *stock.Table, defences *defence.AMF, recorder *events.Recorder) *Mover {
	return &Mover{enabled: s.Enable, ues: ues, defences: defences, events: recorder}
}
