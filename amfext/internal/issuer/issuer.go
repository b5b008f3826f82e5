// Package issuer knows who each gNB is. It says what a gNB may be given, and
// grants cell keys under the AMF's key from the PKG (Schnorr-HIBS §5).
package issuer

import (
	"context"
	"io"
	"reflect"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/keysource"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// firstKeyWait lets a healthy PKG answer before the first gNB asks.
const firstKeyWait = 2 * time.Second

// Issuer is one AMF's. It exists under every policy.
type Issuer struct {
	events *events.Recorder
	random io.Reader
	// signer is nil while signed SIB1 is off.
	signer atomic.Pointer[signer]
	roots  atomic.Pointer[Roots]
	// register is nil without an enrolment list.
	register atomic.Pointer[register]

	backlog *backlog
}

// signer is what the settings' section keys names.
type signer struct {
	settings settings.Keys
	source   *keysource.Source
	lifetime time.Duration
	maxRate  int64
	stop     context.CancelFunc
}

// New makes an issuer for up to maxGNBs. It signs nothing until [Issuer.Reload].
func New(recorder *events.Recorder, random io.Reader, maxGNBs int) *Issuer {
	i := &Issuer{events: recorder, random: random}
	i.backlog = newBacklog(maxGNBs, i.serve)
	i.roots.Store(&Roots{})
	return i
}

// Yield makes key issuance leave a core to signalling, until [Issuer.Resume].
func (i *Issuer) Yield() { i.backlog.signalling.Add(1) }

// Resume ends one [Issuer.Yield].
func (i *Issuer) Resume() { i.backlog.signalling.Add(-1) }

// Reload takes new settings, or returns an error and changes nothing. Calls must
// not overlap. The AMF's key is fetched anew, until ctx ends, only if the section
// keys has changed.
func (i *Issuer) Reload(ctx context.Context, s settings.AMF) error {
	list, err := i.openRegister(s)
	if err != nil {
		return err
	}
	old := i.signer.Load()
	next := old
	switch {
	case s.SIB1.Policy == policy.Off:
		next = nil
	case old == nil || !reflect.DeepEqual(old.settings, s.Keys):
		if next, err = i.newSigner(s.Keys); err != nil {
			return err
		}
		next.start(ctx)
	}
	i.register.Store(list)
	if i.signer.Store(next); old != nil && old != next {
		old.stop()
	}
	return nil
}

func (i *Issuer) newSigner(keys settings.Keys) (*signer, error) {
	credential, err := keyfile.LoadAMFCredential(keys.Credential)
	if err != nil {
		return nil, err
	}
	tlsConfig, err := keys.TLS.Config()
	if err != nil {
		return nil, err
	}
	s, log := &signer{settings: keys, lifetime: keys.CellLifetime, maxRate: int64(keys.MaxRate)}, i.events.Log
	s.source, err = keysource.New(keysource.Config{
		URLs: keys.PKG, Credential: credential, TLS: tlsConfig, Log: log,
		OnEndorsements: i.setRoots, Now: time.Now, Random: i.random,
	})
	return s, err
}

func (s *signer) start(ctx context.Context) {
	ctx, s.stop = context.WithCancel(ctx)
	go s.source.Run(ctx)
	select {
	case <-s.source.Ready():
	case <-time.After(firstKeyWait):
	case <-ctx.Done():
	}
}

// KeyExpiry returns when the AMF's own key ends, or the zero Time without one,
// and whether the AMF should have one.
func (i *Issuer) KeyExpiry() (expiry time.Time, signing bool) {
	s := i.signer.Load()
	if s != nil {
		if key := s.source.Key(); key != nil {
			expiry = key.Issuer().Expiry.Time()
		}
	}
	return expiry, s != nil
}

// Request takes a gNB's Private Message that is not a report. It runs on the
// association's reader, so the gNB's next PDU waits for it.
func (i *Issuer) Request(from *GNB, fields wire.Container) {
	from.offerProof(&fields)
	switch s := i.signer.Load(); {
	case len(fields.KeyRequests) == 0 && len(fields.Signature) > 0:
		// It only proves the credential, and needs no answer.
	case s != nil:
		i.submit(&keyRequest{from: from, signer: s, fields: fields})
	default:
		from.refuseKeys(fields.Sequence, wire.CauseNoKey)
	}
}
