package load

import (
	"time"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// tap stands between a gNB and its socket. There it times the core, apart from
// whatever the generator is busy with, and keeps the keys of the gNB's other cells.
type tap struct {
	n2link.Link
	network *Network
	watch   *stopwatch
	keyring *keyring
}

func (t *tap) Write(pdu []byte) (int, error) {
	if ngapie.IsPrivate(pdu) && t.keyring.takeRequest(t.Link, pdu) {
		return len(pdu), nil
	}
	t.watch.see(pdu, time.Now())
	return t.Link.Write(pdu)
}

// Receive is [n2link.Receive].
func (t *tap) Receive() ([]byte, error) {
	for {
		pdu, arrived, err := n2link.ReceiveStamped(t.Link)
		if err != nil {
			t.keyring.disconnect(t.Link)
			return nil, err
		}
		if total, ended := t.watch.see(pdu, arrived); ended {
			t.network.window.Load().recordInCore(total)
		}
		if pdu = t.keyring.takeAnswer(t.Link, pdu, arrived); pdu != nil {
			return pdu, nil
		}
	}
}
