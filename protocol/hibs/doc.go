// Package hibs implements Schnorr-HIBS on FourQ: a root key at the core PKG,
// an AMF key under it and a cell key under that.
//
// Every level has a digest d, which hashes its parent's digest, its own
// identity and its commitment Q. With c = 392·d, its keys are
//
//	sk = c·sk_parent + b + u      PK = c·PK_parent + Q      Q = (b + u)·G
//
// and a signature on m is (h, s) with h = H(d, r·G, m) and s = r − 392·h·sk.
//
// It departs from the paper in these ways:
//   - Issuance and verification hash the same input, the whole chain.
//   - The challenge h has 128 bits, so a signature has 48 bytes.
//   - The child chooses u and the parent b, so no secret key crosses a link
//     and the parent does not learn it.
//   - Challenges carry the cofactor, which removes any small-order part of a
//     point before it can affect a result.
//   - The parent's b is hedged: it depends on fresh randomness, the parent's key
//     and the request.
//
// docs/schnorr-hibs.md gives every byte.
//
// Reference: Singla et al., "Look Before You Leap: Secure Connection
// Bootstrapping for 5G Networks to Defend Against Fake Base-Stations",
// ASIA CCS 2021, §5 and §6.
package hibs

import "errors"

// The reasons for refusing a key or a signature.
var (
	ErrMalformed      = errors.New("malformed key or signature")
	ErrOffCurve       = errors.New("point is not on the curve")
	ErrSmallOrder     = errors.New("point has small order")
	ErrScalarRange    = errors.New("scalar is out of range")
	ErrSignature      = errors.New("signature does not verify")
	ErrGrant          = errors.New("granted key does not match its chain")
	ErrUnknownRoot    = errors.New("no trusted root for this PLMN has that serial")
	ErrRootExpired    = errors.New("root key has expired")
	ErrAMFExpired     = errors.New("AMF key has expired")
	ErrCellExpired    = errors.New("cell key has expired")
	ErrOutlivesParent = errors.New("key outlives its parent")
	ErrLifetime       = errors.New("key lifetime is too long")
	ErrForeignCell    = errors.New("cell is outside the root's PLMN")
	ErrStale          = errors.New("signature is too old")
	ErrFromFuture     = errors.New("signature is dated in the future")
	ErrUnknownCell    = errors.New("short signature from a cell whose SIB1 was not verified")
	ErrEndorser       = errors.New("only a home root may endorse another root")
	ErrSerialInUse    = errors.New("a valid root already has that serial")
	ErrTrustFull      = errors.New("trust store is full")
)
