package rogue

import (
	"crypto/rand"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Signer returns a source of well-formed SIB1s for cell, signed down a whole
// hierarchy under root. Whether UEs take them depends on whose root that is.
func Signer(root *hibs.RootKey, cell ident.Cell) (func() []byte, error) {
	now := time.Now()
	expiry := min(hibs.ExpiryAt(now.Add(time.Hour)), root.Root().Expiry)
	request, err := hibs.NewRequest(rand.Reader)
	if err != nil {
		return nil, err
	}
	grant, err := root.Issue(rand.Reader, now, ident.AMF{}, expiry, request.Share())
	if err != nil {
		return nil, err
	}
	amfKey, err := request.AcceptAMFKey(now, root.Root(), ident.AMF{}, grant)
	if err != nil {
		return nil, err
	}
	if grant, err = amfKey.Issue(rand.Reader, now, cell, expiry, request.Share()); err != nil {
		return nil, err
	}
	cellKey, err := request.AcceptCellKey(now, amfKey.Issuer(), cell, grant)
	if err != nil {
		return nil, err
	}
	pool := hibs.NewNoncePool(rand.Reader)
	return func() []byte {
		sib1 := rrc.SIB1{Cell: cell, TAC: 1}
		signature, err := cellKey.SignSIB1(pool, time.Now(), time.Second, sib1.Signed())
		if err == nil {
			sib1.Container = (&wire.Container{SIB1Signature: signature}).Marshal()
		}
		return sib1.Encode()
	}, nil
}
