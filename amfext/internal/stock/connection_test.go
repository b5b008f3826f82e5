package stock

import (
	"runtime"
	"testing"

	"github.com/sirupsen/logrus"

	amfcontext "github.com/free5gc/amf/internal/context"
)

// A PDU for a connection that we do not follow goes to the AMF without the UE's turn.
func TestAConnectionIsFollowedUntilTheAMFHasLostIt(t *testing.T) {
	table, ran := NewTable(), &amfcontext.AmfRan{AnType: Access, Log: logrus.NewEntry(logrus.New())}
	for round := range int64(5000) {
		ranUe, err := ran.NewRanUe(round)
		if err != nil {
			t.Fatal(err)
		}
		c, id := table.link(ranUe, &amfcontext.AmfUe{}), ranUe.AmfUeNgapId
		watching, exposed := make(chan struct{}), make(chan bool)
		go func() {
			close(watching)
			for tries, followed := 1, true; followed; tries++ {
				if _, followed = table.Connection(id); tries%1000 == 0 {
					runtime.Gosched()
				}
			}
			exposed <- Holds(id)
		}()
		<-watching
		if c.Forget(); <-exposed {
			t.Fatalf("in round %d, the AMF still had a connection that we no longer followed", round)
		}
	}
}
