package hibs

import (
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	maxCachedCells = 64
	maxRoots       = 256
)

// Trust is what a UE believes: its home network, and the roots of that network
// and of its roaming partners.
type Trust struct {
	Home  ident.PLMN
	Roots []Root
}

// Verifier checks system information. It remembers the public keys of the 64
// cells that verified last. It is not safe for concurrent use.
type Verifier struct {
	trust     Trust
	tolerance time.Duration
	cache     []cachedCell // most recently verified last
}

type cachedCell struct {
	cell  ident.Cell
	chain Chain
	node  node
}

// NewVerifier allows the cell's clock and ours to differ by tolerance.
func NewVerifier(trust Trust, tolerance time.Duration) *Verifier {
	trust.Roots = slices.Clone(trust.Roots)
	return &Verifier{trust: trust, tolerance: tolerance}
}

// Trust returns the present trust store, with the roots learnt since the start.
func (v *Verifier) Trust() Trust { return Trust{v.trust.Home, slices.Clone(v.trust.Roots)} }

// Learn adds the endorsed root if a valid home root signed it, and reports
// whether it was new. Expired roots make room for it.
func (v *Verifier) Learn(now time.Time, e Endorsement) (bool, error) {
	if slices.Contains(v.trust.Roots, e.Root) {
		return false, nil
	}
	signer, known := v.root(v.trust.Home, e.Signer)
	if !known {
		return false, ErrEndorser
	}
	if signer.Expiry.Passed(now) || e.Root.Expiry.Passed(now) {
		return false, ErrRootExpired
	}
	if err := e.Verify(signer); err != nil {
		return false, err
	}
	// Only a partner's root gives way, and only to a later one, so a replayed
	// endorsement brings back nothing and an old root cannot unseat its successor.
	if old, taken := v.root(e.Root.PLMN, e.Root.Serial); taken && !old.Expiry.Passed(now) &&
		(old.PLMN == v.trust.Home || old.Expiry >= e.Root.Expiry) {
		return false, ErrSerialInUse
	}
	roots := slices.DeleteFunc(v.trust.Roots, func(r Root) bool {
		return r.Expiry.Passed(now) || r.PLMN == e.Root.PLMN && r.Serial == e.Root.Serial
	})
	v.trust.Roots, v.cache = roots, nil
	if len(roots) >= maxRoots {
		return false, ErrTrustFull
	}
	v.trust.Roots = append(roots, e.Root)
	return true, nil
}

func (v *Verifier) root(plmn ident.PLMN, serial uint8) (Root, bool) {
	for _, r := range v.trust.Roots {
		if r.PLMN == plmn && r.Serial == serial {
			return r, true
		}
	}
	return Root{}, false
}

// VerifySIB1 checks a signature on sib1, which must be the message that cell
// was read from.
func (v *Verifier) VerifySIB1(now time.Time, cell ident.Cell, sib1, signature []byte) error {
	return v.verifyWithChain(now, cell, labelSIB1, sib1, signature)
}

// VerifyAnswer checks a signature from [CellKey.SignAnswer].
func (v *Verifier) VerifyAnswer(now time.Time, cell ident.Cell, answer, signature []byte) error {
	return v.verifyWithChain(now, cell, labelAnswer, answer, signature)
}

func (v *Verifier) verifyWithChain(now time.Time, cell ident.Cell, label string, message, signature []byte) error {
	chain, _, err := ParseSIB1Signature(signature)
	if err != nil {
		return err
	}
	short := signature[chainSize:]
	root, err := v.checkDates(now, cell, &chain, short)
	if err != nil {
		return err
	}
	entry := cachedCell{cell: cell, chain: chain}
	at := v.cached(cell)
	if at >= 0 && v.cache[at].chain == chain {
		entry.node = v.cache[at].node
	} else if entry.node, err = chain.node(root, cell); err != nil {
		return err
	}
	if err := entry.verify(label, message, short); err != nil {
		return err
	}
	// Only a verified chain gets in, so a rogue cannot flush the cache.
	if at < 0 && len(v.cache) == maxCachedCells {
		at = 0
	}
	if at >= 0 {
		v.cache = slices.Delete(v.cache, at, at+1)
	}
	v.cache = append(v.cache, entry)
	return nil
}

// VerifyOtherSI checks a short signature against the chain in the cell's last
// verified SIB1.
func (v *Verifier) VerifyOtherSI(now time.Time, cell ident.Cell, si, signature []byte) error {
	if len(signature) != ShortSignatureSize {
		return ErrMalformed
	}
	at := v.cached(cell)
	if at < 0 {
		return ErrUnknownCell
	}
	if _, err := v.checkDates(now, cell, &v.cache[at].chain, signature); err != nil {
		return err
	}
	return v.cache[at].verify(labelOtherSI, si, signature)
}

func (v *Verifier) cached(cell ident.Cell) int {
	for i := range v.cache {
		if v.cache[i].cell == cell {
			return i
		}
	}
	return -1
}

func (c *cachedCell) verify(label string, message, short []byte) error {
	return c.node.verify((*[signatureSize]byte)(short[stampSize:]), label, short[:stampSize], message)
}

// checkDates does the cheap checks, and returns the root that chain names.
func (v *Verifier) checkDates(now time.Time, cell ident.Cell, chain *Chain, short []byte) (Root, error) {
	root, known := v.root(cell.PLMN, chain.RootSerial)
	if !known {
		return root, ErrUnknownRoot
	}
	if err := chain.issuer(root).checkCell(now, cell, chain.CellExpiry); err != nil {
		return root, err
	}
	stamp := parseStamp(short, chain.CellExpiry)
	switch age := now.Sub(stamp.SignedAt); {
	case age < -v.tolerance:
		return root, ErrFromFuture
	case age > stamp.Validity+v.tolerance:
		return root, ErrStale
	}
	return root, nil
}
