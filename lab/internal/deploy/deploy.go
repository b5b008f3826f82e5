// Package deploy starts the network behind the lab's radio: the stand-in core,
// the PKG, and each AMF as a process of its own.
package deploy

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	mathrand "math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"syscall"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// MaxAMFs is the most that one lab runs.
const MaxAMFs = 8

// GNBBits is the length of the lab's gNB IDs, which leaves 4,096 cells to each.
const GNBBits = 24

// nrfKeyFile has the public key that verifies access tokens.
const nrfKeyFile = "nrf.pem"

// PLMN is the default one, free5GC's usual test network.
var PLMN = ident.PLMN{0x02, 0xf8, 0x39}

// The keys of free5GC's sample subscriber, which are public.
var (
	sampleK   = [16]byte{0x8b, 0xaf, 0x47, 0x3f, 0x2f, 0x8f, 0xd0, 0x94, 0x87, 0xcc, 0xcb, 0xd7, 0x09, 0x7c, 0x68, 0x62}
	sampleOPc = [16]byte{0x8e, 0x27, 0xb6, 0xaf, 0x0e, 0x69, 0x2e, 0x75, 0x0f, 0x32, 0x66, 0x7a, 0x3b, 0x14, 0x60, 0x5d}
)

// Plan describes a deployment.
type Plan struct {
	Settings        Settings
	UEs, GNBs, AMFs int
	// PLMN may be left out.
	PLMN ident.PLMN
	// Stock lists the AMFs, from 0, that run without Cellproof's file.
	Stock []int
	// LegacyUEs is how many subscribers, the last ones, stay without bound AKA.
	LegacyUEs int
	// Dir keeps the files and logs. By default they are temporary.
	Dir string
	// SharedKey gives every subscriber the K and OPc of free5GC's sample subscriber.
	SharedKey bool
	// Addr is the address of N2 and N3. By default it is any free one on
	// loopback, where all other services stay in any case.
	Addr netip.Addr
	// OnDrop is as in core.Config.
	OnDrop func(why core.Drop, total uint64)
	// Program is run as `Program amf …`. By default it is this process's own.
	Program string
	// Programs has another for some AMFs, from 0, such as an earlier release.
	Programs map[int]string
	// EditSettings, if set, changes Cellproof's file of AMF number i, from 0.
	EditSettings func(i int, s *settings.AMF)
	// EditCore and EditAMF, if set, change the core's configuration, and the text
	// of each AMF's free5GC file, before they start.
	EditCore func(*core.Config)
	EditAMF  func(amfcfg []byte) []byte
}

// Deployment is a running network without a radio.
type Deployment struct {
	Settings    Settings
	Keys        *keyfile.Network
	Subscribers []core.Subscriber
	HomeKeyID   uint8
	HomeKey     []byte
	AMFs        []*AMF
	// Core and PKG are nil for a network that the lab did not start.
	Core *core.Core
	PKG  *PKG
	// N3 is the gNBs' address. By default it is any free one on loopback.
	N3 netip.Addr

	cleanUp []func() error
}

// Start returns once every AMF takes gNBs.
func Start(ctx context.Context, plan Plan) (_ *Deployment, err error) {
	d := &Deployment{Settings: plan.Settings}
	defer func() {
		if err != nil {
			err = errors.Join(err, d.Close())
		}
	}()
	// Sockets are always here, as their paths must be short.
	scratch, err := os.MkdirTemp("", "cellproof-")
	if err != nil {
		return nil, err
	}
	d.cleanUp = append(d.cleanUp, func() error { return os.RemoveAll(scratch) })
	if plan.Dir, err = filepath.Abs(cmp.Or(plan.Dir, scratch)); err != nil {
		return nil, err
	}
	if err := d.provision(&plan); err != nil {
		return nil, err
	}
	if err := d.startCore(&plan); err != nil {
		return nil, err
	}
	if d.PKG, err = startPKG(d.Keys, core.Local(plan.Addr), plan.Settings.Keys.AMFLifetime, d.logFile("pkg.log")); err != nil {
		return nil, err
	}
	d.cleanUp = append(d.cleanUp, d.PKG.Stop)
	for i := range d.Keys.AMFs {
		amf, err := d.newAMF(&plan, i, scratch)
		if err != nil {
			return nil, err
		}
		d.AMFs, d.cleanUp = append(d.AMFs, amf), append(d.cleanUp, amf.Stop)
		if err := amf.Start(ctx); err != nil {
			return nil, err
		}
	}
	return d, nil
}

func (d *Deployment) provision(plan *Plan) (err error) {
	plan.PLMN = cmp.Or(plan.PLMN, PLMN)
	keys := keyfile.Plan{PLMN: plan.PLMN}
	for i := range max(plan.AMFs, 1) {
		// AMFs differ in their set, which a 5G-S-TMSI shows.
		keys.AMFs = append(keys.AMFs, ident.AMF{0xca, 0xfe - byte(i), 0x00})
	}
	for i := range plan.GNBs {
		keys.GNBs = append(keys.GNBs, ident.GNB{PLMN: plan.PLMN, ID: uint32(i + 1), Bits: GNBBits})
	}
	const imsiDigits = 15
	home := plan.PLMN.MCC() + plan.PLMN.MNC()
	for i := range plan.UEs {
		s := core.Subscriber{SUPI: fmt.Sprintf("imsi-%s%0*d", home, imsiDigits-len(home), i+1), BoundAKA: plan.Settings.AKA.Bound && i < plan.UEs-plan.LegacyUEs}
		_, _ = rand.Read(s.K[:]) // which never fails
		_, _ = rand.Read(s.OPc[:])
		if plan.SharedKey {
			s.K, s.OPc = sampleK, sampleOPc
		}
		d.Subscribers = append(d.Subscribers, s)
	}
	d.Keys, err = keyfile.Provision(plan.Dir, keys)
	return err
}

// logFile returns a file in the deployment's directory that is closed with it.
func (d *Deployment) logFile(name string) io.Writer {
	file, err := os.OpenFile(d.Keys.File(name), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return os.Stderr
	}
	d.cleanUp = append(d.cleanUp, file.Close)
	return file
}

const coreLogFile = "core.log"

// CoreLogTail returns the last of the calls that the lab's core refused, or could not make.
func (d *Deployment) CoreLogTail() string { return tail(d.Keys.File(coreLogFile)) }

func (d *Deployment) startCore(plan *Plan) error {
	config := core.Config{
		PLMN: plan.PLMN, Subscribers: d.Subscribers, OnDrop: plan.OnDrop, Log: slog.New(slog.NewTextHandler(d.logFile(coreLogFile), nil)),
		CloseIdle: plan.Settings.Core.CloseIdle, Delay: plan.Settings.Delay.SBI,
	}
	if plan.Settings.Core.OAuth {
		config.OAuth = &core.OAuth{KeyFile: d.Keys.File(nrfKeyFile)}
	}
	if plan.EditCore != nil {
		plan.EditCore(&config)
	}
	err := OnFreeAddress(plan.Addr, func(addr netip.Addr) (err error) {
		config.Addr, plan.Addr = addr, addr
		d.Core, err = core.Start(config)
		return err
	})
	if err != nil {
		return err
	}
	d.cleanUp = append(d.cleanUp, d.Core.Close)
	d.HomeKeyID, d.HomeKey = d.Core.HomeNetworkKey()
	return nil
}

// OnFreeAddress calls bind with addr, or if that is unset with random loopback
// addresses until one is free. GTP-U's port is fixed, so labs differ in address.
func OnFreeAddress(addr netip.Addr, bind func(netip.Addr) error) (err error) {
	if addr.IsValid() {
		return bind(addr)
	}
	for range 16 {
		octet := func() byte { return byte(1 + mathrand.IntN(254)) }
		if err = bind(netip.AddrFrom4([4]byte{127, octet(), octet(), octet()})); !errors.Is(err, syscall.EADDRINUSE) {
			break
		}
	}
	return err
}

// Close stops everything, last started first, and removes what is temporary.
func (d *Deployment) Close() (err error) {
	for i := len(d.cleanUp) - 1; i >= 0; i-- {
		err = errors.Join(err, d.cleanUp[i]())
	}
	d.cleanUp = nil
	return err
}
