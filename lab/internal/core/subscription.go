package core

import (
	"fmt"
	"net/http"
	"net/url"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

// Every subscriber has the same subscription and policy, and these never
// change. So the services in this file keep no state and send no notification.

// subscribedSlices are those of free5GC's sample configuration. Both are
// default slices, so a UE that asks for none gets all that its AMF supports.
var subscribedSlices = []models.Snssai{{Sst: 1, Sd: "010203"}, {Sst: 1, Sd: "112233"}}

// routeSubscriptionData serves Nudm_SDM and Nudm_UECM (TS 29.503 §5.2, §5.3).
func routeSubscriptionData(routes router, root string, udm *udm) {
	handle := func(pattern string, h handler) {
		routes.handle(pattern, func(r *http.Request) (response, error) {
			if _, err := udm.find(r.PathValue("supi")); err != nil {
				return response{}, err
			}
			return h(r)
		})
	}
	nssai := models.Nssai{DefaultSingleNssais: subscribedSlices}
	rate := fmt.Sprintf("%d Mbps", transfer.AMBRMbs)
	handle("GET /nudm-sdm/v2/{supi}/nssai", always(okay(nssai)))
	handle("GET /nudm-sdm/v2/{supi}/am-data", always(okay(models.AccessAndMobilitySubscriptionData{
		SubscribedUeAmbr: &models.AmbrRm{Uplink: rate, Downlink: rate},
		Nssai:            &nssai,
	})))
	networks := map[string]models.SnssaiInfo{}
	for _, s := range subscribedSlices {
		networks[fmt.Sprintf("%02x%s", s.Sst, s.Sd)] = models.SnssaiInfo{DnnInfos: []models.DnnInfo{{Dnn: dnn, DefaultDnnIndicator: true}}}
	}
	handle("GET /nudm-sdm/v2/{supi}/smf-select-data", always(okay(models.SmfSelectionSubscriptionData{SubscribedSnssaiInfos: networks})))
	handle("GET /nudm-sdm/v2/{supi}/ue-context-in-smf-data", always(okay(models.UeContextInSmfData{})))
	handle("POST /nudm-sdm/v2/{supi}/sdm-subscriptions", func(r *http.Request) (response, error) {
		subscription, err := readBody[models.SdmSubscription](r)
		subscription.SubscriptionId = "1"
		return created(root+r.URL.EscapedPath()+"/"+subscription.SubscriptionId, subscription), err
	})
	handle("DELETE /nudm-sdm/v2/{supi}/sdm-subscriptions/{id}", always(noContent))
	handle("PUT /nudm-uecm/v1/{supi}/registrations/amf-3gpp-access", func(r *http.Request) (response, error) {
		registration, err := readBody[models.Amf3GppAccessRegistration](r)
		return created(root+r.URL.EscapedPath(), registration), err
	})
	handle("PATCH /nudm-uecm/v1/{supi}/registrations/amf-3gpp-access", always(noContent))
	handle("PUT /nudm-uecm/v1/{supi}/registrations/amf-non-3gpp-access", func(r *http.Request) (response, error) {
		registration, err := readBody[models.AmfNon3GppAccessRegistration](r)
		return created(root+r.URL.EscapedPath(), registration), err
	})
	handle("PATCH /nudm-uecm/v1/{supi}/registrations/amf-non-3gpp-access", always(noContent))
}

// routePolicy serves Npcf_AMPolicyControl (TS 29.507): no restriction, no trigger.
func routePolicy(routes router, root string) {
	const policies = "/npcf-am-policy-control/v1/policies"
	routes.handle("POST "+policies, func(r *http.Request) (response, error) {
		request, err := readBody[models.PcfAmPolicyControlPolicyAssociationRequest](r)
		return created(root+policies+"/"+url.PathEscape(request.Supi),
			models.PcfAmPolicyControlPolicyAssociation{SuppFeat: "0"}), err
	})
	routes.handle("POST "+policies+"/{id}/update", always(okay(models.PcfAmPolicyControlPolicyUpdate{})))
	routes.handle("DELETE "+policies+"/{id}", always(noContent))
}

// routeSliceSelection serves Nnssf_NSSelection (TS 29.531). It names no slice
// instance, so the AMF looks for an SMF in its own NRF.
func routeSliceSelection(routes router) {
	var allowed []models.AllowedSnssai
	for _, s := range subscribedSlices {
		allowed = append(allowed, models.AllowedSnssai{AllowedSnssai: &s})
	}
	routes.handle("GET /nnssf-nsselection/v2/network-slice-information", always(okay(models.AuthorizedNetworkSliceInfo{
		AllowedNssaiList: []models.AllowedNssai{
			{AllowedSnssaiList: allowed, AccessType: models.AccessType__3_GPP_ACCESS},
			{AllowedSnssaiList: allowed, AccessType: models.AccessType_NON_3_GPP_ACCESS},
		},
	})))
}

func always(answer response) handler {
	return func(*http.Request) (response, error) { return answer, nil }
}
