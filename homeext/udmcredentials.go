package homeext

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/protocol/snaka"
)

// credentials reads K and OPc from the UDR (TS 29.505 §5.2.2), anew for each
// vector: the proxy keeps no subscriber's key.
func (p *UDMProxy) credentials(ctx context.Context, supi string) (snaka.Credentials, error) {
	header := http.Header{"Accept": {"application/json"}}
	if p.tokens != nil {
		token, err := p.tokens.get(ctx, time.Now())
		if err != nil {
			return snaka.Credentials{}, fmt.Errorf("getting an access token for the UDR: %w", err)
		}
		header.Set("Authorization", "Bearer "+token)
	}
	target := p.udr.JoinPath("nudr-dr/v2/subscription-data", supi, "authentication-data/authentication-subscription")
	answer, err := udmCall(ctx, p.transport, http.MethodGet, target, header, nil)
	switch {
	case err != nil:
		return snaka.Credentials{}, fmt.Errorf("calling the UDR: %w", err)
	case answer.status == http.StatusUnauthorized && p.tokens == nil:
		return snaka.Credentials{}, errors.New("the UDR asks for an access token, and the proxy has no OAuth settings")
	case answer.status == http.StatusUnauthorized:
		p.tokens.forget()
		return snaka.Credentials{}, errors.New("the UDR refused the access token")
	case answer.status != http.StatusOK:
		return snaka.Credentials{}, fmt.Errorf("the UDR answered with status %d", answer.status)
	}
	// Despite the fields' names, free5GC stores both keys in the clear.
	var subscription models.AuthenticationSubscription
	var c snaka.Credentials
	if json.Unmarshal(answer.body, &subscription) != nil ||
		!udmDecodeHex(c.K[:], subscription.EncPermanentKey) || !udmDecodeHex(c.OPc[:], subscription.EncOpcKey) {
		return snaka.Credentials{}, errors.New("the UDR has no K and OPc of 16 bytes each in hexadecimal")
	}
	return c, nil
}
