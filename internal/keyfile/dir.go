package keyfile

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// Dir is a directory that holds one network's files under their usual names.
type Dir string

// File returns the path of a file in the directory.
func (d Dir) File(name string) string { return filepath.Join(string(d), name) }

// RootFile returns the path of the root key file.
func (d Dir) RootFile() string { return d.File("root.yaml") }

// EnrolmentFile returns the path of the enrolment list.
func (d Dir) EnrolmentFile() string { return d.File("enrolment.yaml") }

// TrustFile returns the path of the trust store as it was at the start.
func (d Dir) TrustFile() string { return d.File("trust.yaml") }

// AMFFile returns the path of an AMF's credential.
func (d Dir) AMFFile(id ident.AMF) string { return d.File("amf-" + id.String() + ".yaml") }

// GNBFile returns the path of a gNB's credential.
func (d Dir) GNBFile(id ident.GNB) string {
	return d.File(fmt.Sprintf("gnb-%d-%d.yaml", id.ID, id.Bits))
}

// Rotate applies [Roots.Rotate] to the root key file.
func (d Dir) Rotate(random io.Reader, now time.Time, overlap, lifetime time.Duration) error {
	return UpdateRoots(d.RootFile(), func(r *Roots) error { return r.Rotate(random, now, overlap, lifetime) })
}

// Certify applies [Roots.Certify] to the root key file.
func (d Dir) Certify(random io.Reader, now time.Time, partner hibs.Root) error {
	return UpdateRoots(d.RootFile(), func(r *Roots) error { return r.Certify(random, now, partner) })
}

// Plan describes a network to provision. The last three fields may be left out.
type Plan struct {
	PLMN ident.PLMN
	AMFs []ident.AMF
	GNBs []ident.GNB

	RootLifetime time.Duration
	Now          time.Time
	Random       io.Reader
}

// Network is a provisioned directory. Credentials are in the order of the plan.
type Network struct {
	Dir
	Root  hibs.Root
	Trust hibs.Trust
	AMFs  []AMFCredential
	GNBs  []GNBCredential
}

// Provision makes a root, a credential for each AMF and gNB, the enrolment list
// and a trust store in dir. It overwrites nothing, and if it fails it removes
// the files that it made.
func Provision(dir string, plan Plan) (*Network, error) { return new(Batch).Provision(dir, plan) }

// Provision is [Provision] that also creates the files already in the batch.
func (b *Batch) Provision(dir string, plan Plan) (*Network, error) {
	if plan.Now.IsZero() {
		plan.Now = time.Now()
	}
	random := cmp.Or(plan.Random, rand.Reader)
	roots, err := NewRoots(random, plan.Now, plan.PLMN, cmp.Or(plan.RootLifetime, DefaultRootLifetime))
	if err != nil {
		return nil, err
	}
	n := &Network{Dir: Dir(dir), Root: roots.Newest().Key.Root(), Trust: roots.Trust(plan.Now)}
	enrolment := NewEnrolment(plan.PLMN)
	b.add(n.RootFile(), roots)
	for _, id := range plan.AMFs {
		c, err := b.EnrolAMF(random, enrolment, id, n.AMFFile(id))
		if err != nil {
			return nil, err
		}
		n.AMFs = append(n.AMFs, c)
	}
	for _, id := range plan.GNBs {
		c, err := b.EnrolGNB(random, enrolment, id, n.GNBFile(id))
		if err != nil {
			return nil, err
		}
		n.GNBs = append(n.GNBs, c)
	}
	b.add(n.EnrolmentFile(), enrolment)
	b.add(n.TrustFile(), trustStore(n.Trust))
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if err := b.Create(); err != nil {
		return nil, err
	}
	return n, nil
}

type trustStore hibs.Trust

func (t trustStore) encode() ([]byte, error) { return EncodeTrust(hibs.Trust(t)) }
