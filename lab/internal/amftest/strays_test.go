package amftest

import (
	"testing"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func TestAConnectionWithoutAUEIsReleasedAndNoOther(t *testing.T) {
	d := start(t, deploy.Plan{}, "baron.timeout=250ms")
	w := served(t, d)
	r := connect(t, d.AMFs[0], d.Keys.GNBs[2].ID)
	ranID := &ngapType.RANUENGAPID{Value: 7}
	// The AMF opens a connection, and answers this with an error and a release.
	// That one is lost, and the stock AMF would send no other.
	r.ask(must(ngapmsg.Encode[ngapType.InitialUEMessage](ngapType.CriticalityPresentIgnore, ranID,
		&ngapType.NASPDU{Value: []byte{0x7e, 0, 0}}, ngapmsg.Location(ident.Cell{PLMN: r.id.PLMN}, d.AMFs[0].TAC),
		ngapmsg.Ignore(&ngapType.RRCEstablishmentCause{}))))
	r.read()
	command := r.read()
	ids := ngapmsg.Get[ngapType.UENGAPIDs](must(ngapmsg.Decode(command)))
	if ids == nil {
		t.Fatalf("got %s", ngapmsg.Name(command))
	}
	if world.CoreLeftovers(d, 2) != nil {
		t.Error("the AMF did not hold the UE's connection and the stray one")
	}
	r.send(must(ngapmsg.Encode[ngapType.UEContextReleaseComplete](ngapType.CriticalityPresentReject,
		ngapmsg.Ignore(&ids.UENGAPIDPair.AMFUENGAPID), ngapmsg.Ignore(ranID))))
	if err := world.CoreLeftovers(d, 1); err != nil {
		t.Error(err)
	}
	carriesOn(t, w)
}
