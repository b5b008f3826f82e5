package hibs

import (
	"encoding/binary"
	"io"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	labelRoot        = "cellproof/v1 hibs root"
	labelEndorsement = "cellproof/v1 hibs endorsement"

	// RootSize and EndorsementSize are lengths on the wire.
	RootSize        = 3 + 1 + 4 + 32
	EndorsementSize = RootSize + 1 + signatureSize
)

// Expiry is the first second, in Unix time, at which a key is no longer valid.
type Expiry uint32

// ExpiryAt rounds t down to a whole second.
func ExpiryAt(t time.Time) Expiry { return Expiry(min(max(t.Unix(), 0), 1<<32-1)) }

// Time returns the instant of expiry.
func (e Expiry) Time() time.Time { return time.Unix(int64(e), 0).UTC() }

// Passed reports whether the key has expired at now.
func (e Expiry) Passed(now time.Time) bool { return now.Unix() >= int64(e) }

func (e Expiry) append(b []byte) []byte { return binary.BigEndian.AppendUint32(b, uint32(e)) }

// Root is a PKG's public key. Serial tells a PLMN's roots apart during a
// rotation.
type Root struct {
	PLMN   ident.PLMN
	Serial uint8
	Expiry Expiry
	Public Point
}

// Append adds the root's wire form to b.
func (r Root) Append(b []byte) []byte {
	b = append(append(b, r.PLMN[:]...), r.Serial)
	return append(r.Expiry.append(b), r.Public[:]...)
}

// ParseRoot reads a root and checks its point.
func ParseRoot(b []byte) (Root, error) {
	if len(b) != RootSize {
		return Root{}, ErrMalformed
	}
	r := Root{ident.PLMN(b[:3]), b[3], Expiry(binary.BigEndian.Uint32(b[4:])), Point(b[8:])}
	_, err := r.Public.decode()
	return r, err
}

func (r Root) node() (node, error) {
	public, err := r.Public.decode()
	return node{digest: hash(labelRoot, r.Append(make([]byte, 0, RootSize))), public: public}, err
}

// RootKey is a PKG's secret key.
type RootKey struct {
	root   Root
	secret Scalar
	key    secretKey
}

// GenerateRootKey makes a new root for plmn.
func GenerateRootKey(random io.Reader, plmn ident.PLMN, serial uint8, expiry Expiry) (*RootKey, error) {
	secret, err := randomScalar(random)
	if err != nil {
		return nil, err
	}
	return NewRootKey(secret, plmn, serial, expiry)
}

// NewRootKey restores a root from its stored secret.
func NewRootKey(secret Scalar, plmn ident.PLMN, serial uint8, expiry Expiry) (*RootKey, error) {
	sk, err := secret.nat()
	if err != nil {
		return nil, err
	}
	public := baseMult(&secret)
	root := Root{plmn, serial, expiry, encode(&public)}
	n, err := root.node()
	if err != nil {
		return nil, err
	}
	return &RootKey{root, secret, newSecretKey(n.digest, sk)}, nil
}

// Root returns the public half.
func (k *RootKey) Root() Root { return k.root }

// Secret returns the scalar to store.
func (k *RootKey) Secret() Scalar { return k.secret }

// String keeps the secret out of logs.
func (k RootKey) String() string { return "root key of " + k.root.PLMN.String() }

// Endorsement is one root vouching for another: its own successor, or a
// roaming partner's root, which then holds for the partner's PLMN only (§6.4).
type Endorsement struct {
	Root Root
	// Signer is the serial of the home root that signed.
	Signer    uint8
	Signature [signatureSize]byte
}

// Endorse signs root.
func (k *RootKey) Endorse(random io.Reader, root Root) (Endorsement, error) {
	message := root.Append(nil)
	random, err := k.key.hedge(random, labelEndorsement, message)
	if err != nil {
		return Endorsement{}, err
	}
	n, err := newNonce(random)
	if err != nil {
		return Endorsement{}, err
	}
	return Endorsement{root, k.root.Serial, k.key.sign(n, labelEndorsement, nil, message)}, nil
}

// Verify checks that signer made the endorsement. It does not look at dates.
func (e Endorsement) Verify(signer Root) error {
	if e.Signer != signer.Serial {
		return ErrEndorser
	}
	n, err := signer.node()
	if err != nil {
		return err
	}
	return n.verify(&e.Signature, labelEndorsement, nil, e.Root.Append(nil))
}

// Append adds the endorsement's wire form to b.
func (e Endorsement) Append(b []byte) []byte {
	return append(append(e.Root.Append(b), e.Signer), e.Signature[:]...)
}

// ParseEndorsement reads an endorsement without verifying it.
func ParseEndorsement(b []byte) (Endorsement, error) {
	if len(b) != EndorsementSize {
		return Endorsement{}, ErrMalformed
	}
	root, err := ParseRoot(b[:RootSize])
	return Endorsement{root, b[RootSize], [signatureSize]byte(b[RootSize+1:])}, err
}
