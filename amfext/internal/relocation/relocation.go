// Package relocation moves a UE between two hooked AMFs, in an N2 handover or
// from idle, and keeps it within reach of those who still know it by an AMF that
// it has left: its SMFs, its PCF, and the UE itself.
package relocation

import (
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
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
	// fetching has the first messages for which another AMF is being asked.
	fetching sync.Map

	aliases aliases
	left    trails
	// sbi is the AMF's own handler, and passing counts the calls to it that are
	// with other AMFs.
	sbi     http.Handler
	passing atomic.Int32
}

// New returns a Mover, which moves nobody unless s enables it, and believes no
// other AMF before [Mover.Reload].
func New(s settings.InterAMF, ues *stock.Table, defences *defence.AMF, recorder *events.Recorder) *Mover {
	m := &Mover{enabled: s.Enable, ues: ues, defences: defences, events: recorder}
	m.directory.Trust = namf.NewTrust(m.reportUnproved)
	return m
}

// Trust says which other AMFs this one believes.
func (m *Mover) Trust() *namf.Trust { return m.directory.Trust }

// Reload reads the credential and the enrolment list that s names. Files that
// cannot be read only leave things as they were: with signed SIB1 off, settings
// may name some that were never made.
func (m *Mover) Reload(s settings.AMF) {
	m.Trust().AdmitUnproved(s.InterAMF.AdmitUnprovedAMFs)
	if !m.enabled || s.Keys.Credential == "" || s.Keys.Enrolment == "" {
		return
	}
	if err := m.prove(s.Keys); err != nil {
		m.events.Log.Errorf("Reading this AMF's proof for other AMFs: %v", err)
	}
}

func (m *Mover) prove(keys settings.Keys) error {
	credential, err := keyfile.LoadAMFCredential(keys.Credential)
	if err != nil {
		return err
	}
	enrolment, err := keyfile.WatchEnrolment(keys.Enrolment, func(err error) {
		m.events.Log.Errorf("Keeping the old enrolment list for other AMFs: %v", err)
	})
	if err != nil {
		return err
	}
	return m.Trust().Prove(credential, enrolment)
}

// noGNB stands in the log for the gNB of an event that concerns none.
type noGNB struct{}

func (noGNB) String() string { return "-" }

func (m *Mover) reportUnproved(refused bool, detail string) {
	kind := events.DowngradeServed
	if refused {
		kind = events.DowngradeRefused
	}
	m.events.Record(kind, noGNB{}, "", "%s", detail)
}
