package core

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

const (
	smContextsPath    = "/nsmf-pdusession/v1/sm-contexts"
	pagingFailurePath = "/nsmf-callback/v1/n1-n2-failure/"
	maxSessionID      = 15
)

// smf serves Nsmf_PDUSession (TS 29.502).
type smf struct {
	root string
	n3   netip.Addr
	nrf  *nrf
	udm  *udm
	upf  *upf
	amfs *amfCaller
}

func (f *smf) route(routes router) {
	routes.handle("POST "+smContextsPath, f.create)
	routes.handle("POST "+smContextsPath+"/{ref}/modify", f.modify)
	routes.handle("POST "+smContextsPath+"/{ref}/release", f.release)
	routes.handle("POST "+pagingFailurePath+"{ref}", f.notePagingFailure)
	f.routeCommands(routes)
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
	amf, err := f.nrf.findAMF(data.ServingNfId)
	if err != nil {
		return response{}, err
	}
	s, err := f.upf.add(session{
		sessionKey: sessionKey{supi: data.Supi, id: uint8(data.PduSessionId)},
		slice:      *data.SNssai, rateMbs: transfer.AMBRMbs, uplink: transfer.Tunnel{Addr: f.n3}, activating: true,
		amf: amf, statusPath: statusURL.EscapedPath(),
	})
	if err != nil {
		return response{}, err
	}
	abandonOn := func(err error) {
		if err != nil {
			_ = f.upf.release(s.ref) // unless it is gone already
		}
	}
	if err := f.amfs.sendAccept(s, transaction, abandonOn); err != nil {
		abandonOn(err)
		return response{}, err
	}
	return created(f.root+smContextsPath+"/"+s.ref,
		models.SmfPduSessionSmContextCreatedData{PduSessionId: data.PduSessionId, SNssai: &s.slice}), nil
}

func (f *smf) admit(data *models.SmfPduSessionSmContextCreateData) error {
	switch {
	case data == nil:
		return malformed("the request has no JSON part")
	case data.PduSessionId < 1 || data.PduSessionId > maxSessionID:
		return malformed("PDU session ID %d is not between 1 and %d", data.PduSessionId, maxSessionID)
	case data.Dnn != dnn:
		return refuse(http.StatusForbidden, "DNN_NOT_SUPPORTED", "the only data network is %q, not %q", dnn, data.Dnn)
	case data.SNssai == nil || !slices.Contains(subscribedSlices, *data.SNssai):
		return refuse(http.StatusForbidden, "SNSSAI_DENIED", "the slices are %v, not %v", subscribedSlices, data.SNssai)
	}
	_, err := f.udm.find(data.Supi)
	return err
}

func (f *smf) release(r *http.Request) (response, error) {
	return noContent, f.upf.release(contextRef(r))
}
