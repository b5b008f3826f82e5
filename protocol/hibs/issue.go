package hibs

import (
	"encoding/binary"
	"io"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	labelAMF  = "cellproof/v1 hibs amf"
	labelCell = "cellproof/v1 hibs cell"

	// GrantSize and IssuerSize are lengths on the wire.
	GrantSize  = 4 + 32 + 32
	IssuerSize = RootSize + 3 + 4 + 32

	// MaxAMFLifetime and MaxCellLifetime keep the offsets in a signed SIB1
	// within their fields.
	MaxAMFLifetime  = 180 * 24 * time.Hour
	MaxCellLifetime = 30 * 24 * time.Hour
)

// Request is a child's half of a key in the making. Only Share leaves it. Use
// one for each key: grants are public, so keys that share u reveal each other.
type Request struct {
	secret Scalar
	share  Point
}

// NewRequest chooses the child's secret u.
func NewRequest(random io.Reader) (*Request, error) {
	u, err := randomScalar(random)
	if err != nil {
		return nil, err
	}
	share := baseMult(&u)
	return &Request{u, encode(&share)}, nil
}

// Share returns u·G, for the parent.
func (r *Request) Share() Point { return r.share }

// String keeps the secret out of logs.
func (r Request) String() string { return "key request" }

// Grant is the parent's half of a key. It is useless without the Request.
type Grant struct {
	Expiry     Expiry
	Commitment Point
	Partial    Scalar
}

// Append adds the grant's wire form to b.
func (g Grant) Append(b []byte) []byte {
	return append(append(g.Expiry.append(b), g.Commitment[:]...), g.Partial[:]...)
}

// ParseGrant reads a grant. Accepting it checks it.
func ParseGrant(b []byte) (Grant, error) {
	if len(b) != GrantSize {
		return Grant{}, ErrMalformed
	}
	return Grant{Expiry(binary.BigEndian.Uint32(b)), Point(b[4:36]), Scalar(b[36:])}, nil
}

func (k *secretKey) issue(random io.Reader, label string, identity []byte, expiry Expiry, share Point) (Grant, error) {
	u, err := share.decode()
	if err != nil {
		return Grant{}, err
	}
	if random, err = k.hedge(random, label, identity, share[:]); err != nil {
		return Grant{}, err
	}
	b, err := randomScalar(random)
	if err != nil {
		return Grant{}, err
	}
	q := baseMult(&b)
	q.Add(&q, &u)
	commitment := encode(&q)
	d := hash(label, k.digest[:], identity, commitment[:])
	c := d.scalar()
	partial := mustNat(&c).Mul(k.scaled, order).Add(mustNat(&b), order)
	return Grant{expiry, commitment, scalarOf(partial)}, nil
}

// complete adds u and checks the result against what a verifier will derive.
func (r *Request) complete(n *node, partial Scalar) (secretKey, error) {
	sk, err := partial.nat()
	if err != nil {
		return secretKey{}, err
	}
	secret := scalarOf(sk.Add(mustNat(&r.secret), order))
	if public := baseMult(&secret); encode(&public) != encode(&n.public) {
		return secretKey{}, ErrGrant
	}
	return newSecretKey(n.digest, sk), nil
}

// Issuer is the public chain from a root to one AMF key.
type Issuer struct {
	Root       Root
	AMF        ident.AMF
	Expiry     Expiry
	Commitment Point
}

// Append adds the issuer's wire form to b.
func (i Issuer) Append(b []byte) []byte {
	return append(i.Expiry.append(append(i.Root.Append(b), i.AMF[:]...)), i.Commitment[:]...)
}

// ParseIssuer reads an issuer.
func ParseIssuer(b []byte) (Issuer, error) {
	if len(b) != IssuerSize {
		return Issuer{}, ErrMalformed
	}
	root, err := ParseRoot(b[:RootSize])
	b = b[RootSize:]
	return Issuer{root, ident.AMF(b[:3]), Expiry(binary.BigEndian.Uint32(b[3:])), Point(b[7:])}, err
}

func (i *Issuer) node() (node, error) {
	root, err := i.Root.node()
	if err != nil {
		return node{}, err
	}
	return root.child(labelAMF, amfIdentity(i.AMF, i.Expiry), i.Commitment)
}

func (i *Issuer) checkDates(now time.Time) error {
	switch {
	case i.Root.Expiry.Passed(now):
		return ErrRootExpired
	case i.Expiry > i.Root.Expiry:
		return ErrOutlivesParent
	case i.Expiry.Passed(now):
		return ErrAMFExpired
	case i.Expiry.Time().Sub(now) > MaxAMFLifetime:
		return ErrLifetime
	}
	return nil
}

func (i *Issuer) checkCell(now time.Time, cell ident.Cell, expiry Expiry) error {
	switch err := i.checkDates(now); {
	case err != nil:
		return err
	case cell.NCI>>ident.NCIBits != 0:
		return ErrMalformed
	case cell.PLMN != i.Root.PLMN:
		return ErrForeignCell
	case expiry > i.Expiry:
		return ErrOutlivesParent
	case expiry.Passed(now):
		return ErrCellExpired
	case expiry.Time().Sub(now) > MaxCellLifetime:
		return ErrLifetime
	}
	return nil
}

func amfIdentity(amf ident.AMF, expiry Expiry) []byte { return expiry.append(amf[:]) }

func cellIdentity(cell ident.Cell, expiry Expiry) []byte {
	id := cell.Bytes()
	return expiry.append(id[:])
}

// Issue grants an AMF a key that ends at expiry.
func (k *RootKey) Issue(random io.Reader, now time.Time, amf ident.AMF, expiry Expiry, share Point) (Grant, error) {
	if err := (&Issuer{Root: k.root, Expiry: expiry}).checkDates(now); err != nil {
		return Grant{}, err
	}
	return k.key.issue(random, labelAMF, amfIdentity(amf, expiry), expiry, share)
}

// AMFKey is an AMF's secret key. It is safe for concurrent use.
type AMFKey struct {
	issuer Issuer
	key    secretKey
}

// AcceptAMFKey completes and checks the key that the PKG granted.
func (r *Request) AcceptAMFKey(now time.Time, root Root, amf ident.AMF, g Grant) (*AMFKey, error) {
	issuer := Issuer{root, amf, g.Expiry, g.Commitment}
	if err := issuer.checkDates(now); err != nil {
		return nil, err
	}
	n, err := issuer.node()
	if err != nil {
		return nil, err
	}
	key, err := r.complete(&n, g.Partial)
	if err != nil {
		return nil, err
	}
	return &AMFKey{issuer, key}, nil
}

// Issuer returns the public chain, which a gNB needs beside each grant.
func (k *AMFKey) Issuer() Issuer { return k.issuer }

// String keeps the secret out of logs.
func (k AMFKey) String() string { return "key of AMF " + k.issuer.AMF.String() }

// Issue grants a cell a key that ends at expiry.
func (k *AMFKey) Issue(random io.Reader, now time.Time, cell ident.Cell, expiry Expiry, share Point) (Grant, error) {
	if err := k.issuer.checkCell(now, cell, expiry); err != nil {
		return Grant{}, err
	}
	return k.key.issue(random, labelCell, cellIdentity(cell, expiry), expiry, share)
}

// CellKey is a cell's secret key.
type CellKey struct {
	chain Chain
	key   secretKey
}

// AcceptCellKey completes and checks the key that an AMF granted.
func (r *Request) AcceptCellKey(now time.Time, issuer Issuer, cell ident.Cell, g Grant) (*CellKey, error) {
	return NewBatch(issuer).Accept(r, now, cell, g)
}

// Batch accepts several cell keys from one AMF. It derives that AMF's public key
// once, which saves a third of the work on each further key.
type Batch struct {
	issuer Issuer
	amf    *node
}

// NewBatch returns a Batch for the grants that came with issuer.
func NewBatch(issuer Issuer) *Batch { return &Batch{issuer: issuer} }

// Accept is [Request.AcceptCellKey].
func (b *Batch) Accept(r *Request, now time.Time, cell ident.Cell, g Grant) (*CellKey, error) {
	issuer := &b.issuer
	if err := issuer.checkCell(now, cell, g.Expiry); err != nil {
		return nil, err
	}
	if b.amf == nil {
		amf, err := issuer.node()
		if err != nil {
			return nil, err
		}
		b.amf = &amf
	}
	chain := Chain{issuer.Root.Serial, issuer.AMF, issuer.Expiry, issuer.Commitment, g.Expiry, g.Commitment}
	n, err := b.amf.child(labelCell, cellIdentity(cell, g.Expiry), g.Commitment)
	if err != nil {
		return nil, err
	}
	key, err := r.complete(&n, g.Partial)
	if err != nil {
		return nil, err
	}
	return &CellKey{chain, key}, nil
}

// Chain returns what a verifier needs beside the root.
func (k *CellKey) Chain() Chain { return k.chain }

// String keeps the secret out of logs.
func (k CellKey) String() string { return "cell key from AMF " + k.chain.AMF.String() }
