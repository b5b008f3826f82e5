package keysource

import (
	"context"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
)

// Try has one replica issue a key, and returns only the public part of it.
func (s *Source) Try(ctx context.Context, replica int) (hibs.Issuer, error) {
	defer s.client.CloseIdleConnections()
	key, _, err := s.fetch(ctx, s.config.URLs[replica], maxTimeout)
	if err != nil {
		return hibs.Issuer{}, err
	}
	return key.Issuer(), nil
}
