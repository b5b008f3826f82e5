package repair

import (
	"errors"
	"io"
	"sync"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
)

// Unless an SMF has refused a session, the AMF's Path Switch Request Failure lacks
// its mandatory list of released sessions, and so any cause (TS 38.413 §9.2.3.10).

const idReleasedList = uint16(ngapType.ProtocolIEIDPDUSessionResourceReleasedListPSFail)

// PathSwitchFailures holds one gNB's that lack the list, each until the handler of
// its request has returned. Its methods need no turn.
type PathSwitchFailures struct{ byRANID sync.Map }

// Hold returns a failure that is whole, and keeps any other for Send.
func (f *PathSwitchFailures) Hold(failure []byte) []byte {
	id, given := ngapie.FindID(failure, stock.IDRAN)
	if !given || ngapie.Find(failure, idReleasedList) != nil {
		return failure
	}
	f.byRANID.Store(id, failure)
	return nil
}

// Send sends the failure, if there was one, with each session of the request.
func (f *PathSwitchFailures) Send(request *stock.Inbound, gnb io.Writer) {
	id, _ := ngapie.FindID(request.PDU, stock.IDRAN)
	held, failed := f.byRANID.LoadAndDelete(id)
	if !failed {
		return
	}
	failure := held.([]byte)
	if list, err := releasedList(request); err == nil {
		failure = stock.Overwrite(failure, idReleasedList, list)
	}
	if _, err := gnb.Write(failure); err != nil {
		stock.Log.Debugf("Sending Path Switch Request Failure: %v", err)
	}
}

// releasedList fails for a request that names no session.
func releasedList(request *stock.Inbound) ([]byte, error) {
	message, err := ngapmsg.Decode(request.PDU)
	if err != nil {
		return nil, err
	}
	asked := ngapmsg.Get[ngapType.PDUSessionResourceToBeSwitchedDLList](message)
	if asked == nil {
		return nil, errors.New("the request has no sessions")
	}
	cause := request.Refusal
	if id, _ := ngapie.AMFID(request.PDU); !stock.Holds(id) && cause == 0 {
		cause = stock.CauseUnknownID
	}
	transfer, err := aper.MarshalWithParams(ngapType.PathSwitchRequestUnsuccessfulTransfer{Cause: stock.RadioCause(cause)}, "valueExt")
	if err != nil {
		return nil, err
	}
	var released ngapType.PDUSessionResourceReleasedListPSFail
	for _, session := range asked.List {
		released.List = append(released.List, ngapType.PDUSessionResourceReleasedItemPSFail{
			PDUSessionID: session.PDUSessionID, PathSwitchRequestUnsuccessfulTransfer: transfer,
		})
	}
	return aper.Marshal(released)
}
