package n2server

import (
	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/internal/ngap"
)

// stockBufferSize is what the AMF's listener allocates for each read.
const stockBufferSize = 256 << 10

// stock has no hooks. It does what the AMF's listener does, at the same cost,
// so that it is a fair baseline for measurements.
type stock struct{ link n2link.Link }

// Stock opens an association as the stock AMF would.
func Stock(link n2link.Link) Association { return stock{link} }

func (s stock) Next() ([]byte, uint64, error) {
	buffer := make([]byte, stockBufferSize)
	n, err := s.link.Read(buffer)
	if err != nil {
		return nil, 0, err
	}
	shard, _ := ngap.ExtractUEID(buffer[:n])
	return buffer[:n], shard, nil
}

func (s stock) Dispatch(pdu []byte) { ngap.Dispatch(s.link, pdu) }

func (s stock) Lost() { ngap.HandleSCTPConnError(s.link) }
