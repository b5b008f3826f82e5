package core

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

const (
	smContextsPath = "/nsmf-pdusession/v1/sm-contexts"
	maxSessionID   = 15
)

// smf serves Nsmf_PDUSession (TS 29.502).
type smf struct {
	root     string
	upf      netip.Addr
	udm      *udm
	sessions *sessionTable
	amfs     *amfCaller
}

func (f *smf) route(routes router) {
	routes.handle("POST "+smContextsPath, f.create)
	routes.handle("POST "+smContextsPath+"/{ref}/modify", f.modify)
	routes.handle("POST "+smContextsPath+"/{ref}/release", f.release)
}

// contextRef undoes the prefix that free5GC's AMF adds to what Location said.
func contextRef(r *http.Request) string { return strings.TrimPrefix(r.PathValue("ref"), "urn:uuid:") }

// create follows TS 23.502 §4.3.2.2.1: the accept goes to the AMF in a request of its own.
func (f *smf) create(r *http.Request) (response, error) {
	request, err := readBody[models.PostSmContextsRequest](r)
	if err != nil {
		return response{}, err
	}
	data := request.JsonData
	if err := f.admit(data); err != nil {
		return response{}, err
	}
	statusURL, err := url.Parse(data.SmContextStatusUri)
	if err != nil {
		return response{}, malformed("smContextStatusUri: %v", err)
	}
	transaction, err := readEstablishmentRequest(request.BinaryDataN1SmMessage)
	if err != nil {
		return response{}, err
	}
	s := f.sessions.add(session{
		sessionKey: sessionKey{supi: data.Supi, id: uint8(data.PduSessionId)},
		uplink:     transfer.Tunnel{Addr: f.upf},
		amfID:      data.ServingNfId,
		statusPath: statusURL.EscapedPath(),
	})
	abandon := func() { _ = f.sessions.release(s.ref) } // unless it is gone already
	if err := f.amfs.sendAccept(s, transaction, abandon); err != nil {
		abandon()
		return response{}, err
	}
	return created(f.root+smContextsPath+"/"+s.ref,
		models.SmfPduSessionSmContextCreatedData{PduSessionId: data.PduSessionId, SNssai: &slice}), nil
}

func (f *smf) admit(data *models.SmfPduSessionSmContextCreateData) error {
	switch {
	case data == nil:
		return malformed("the request has no JSON part")
	case data.PduSessionId < 1 || data.PduSessionId > maxSessionID:
		return malformed("PDU session ID %d is not between 1 and %d", data.PduSessionId, maxSessionID)
	case data.Dnn != dnn:
		return refuse(http.StatusForbidden, "DNN_NOT_SUPPORTED", "the only data network is %q, not %q", dnn, data.Dnn)
	case data.SNssai == nil || *data.SNssai != slice:
		return refuse(http.StatusForbidden, "SNSSAI_DENIED", "the only slice is %d/%s", slice.Sst, slice.Sd)
	}
	_, err := f.udm.find(data.Supi)
	return err
}

func (f *smf) release(r *http.Request) (response, error) {
	return noContent, f.sessions.release(contextRef(r))
}
