package load

import (
	"crypto/rand"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func TestTheSampleOfGrantsIsAsStatedAndFindsAWrongOne(t *testing.T) {
	now, first, m := time.Now(), ident.Cell{PLMN: deploy.PLMN, NCI: 1}, must[*mint](t)(newMint())
	expiry, request := hibs.ExpiryAt(now.Add(time.Hour)), must[*hibs.Request](t)(hibs.NewRequest(rand.Reader))
	root := must[*hibs.RootKey](t)(hibs.GenerateRootKey(rand.Reader, deploy.PLMN, 1, expiry))
	granted := must[hibs.Grant](t)(root.Issue(rand.Reader, now, ident.AMF{}, expiry, request.Share()))
	amf := must[*hibs.AMFKey](t)(request.AcceptAMFKey(now, root.Root(), ident.AMF{}, granted))
	var grants []hibs.Grant
	for _, r := range must[[]wire.KeyRequest](t)(wire.ParseKeyRequests(m.appendRequests(nil, first, wire.MaxKeysPerRequest))) {
		grants = append(grants, must[hibs.Grant](t)(amf.Issue(rand.Reader, now, r.Cell, expiry, r.Share)))
	}
	for _, spoilt := range []bool{false, true} {
		checks := 0
		for range checkedOneIn {
			checked, err := m.check(first, amf.Issuer().Append(nil), grants)
			if (err != nil) != (checked && spoilt) {
				t.Fatalf("spoilt %t, checked %t: %v", spoilt, checked, err)
			} else if checked {
				checks++
			}
		}
		if checks != len(grants) {
			t.Errorf("%d checks of %d grants", checks, checkedOneIn*len(grants))
		}
		for i := range grants {
			grants[i].Partial[0] ^= 1
		}
	}
}
