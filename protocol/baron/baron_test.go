package baron

import (
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func TestATokenHoldsForOneUEProcedureAndCell(t *testing.T) {
	key, cell, a, b := CoreKey(askey.KAMF{1}), ident.Cell{NCI: 1}, Token{1}, Token{2}
	seen := map[Token]int{}
	for i, token := range []Token{
		key.HandoverToken(cell, a, b),
		key.HandoverToken(cell, b, b),
		key.HandoverToken(cell, a, a),
		key.HandoverToken(ident.Cell{NCI: 2}, a, b),
		CoreKey(askey.KAMF{2}).HandoverToken(cell, a, b),
		SourceKey(askey.KGNB{1}).HandoverToken(cell, a, b),
		key.AccessToken(cell, a, 1),
		key.AccessToken(cell, a, 2),
		key.RecoveryProof(cell, a),
		key.RecoveryAnswer(cell, a),
	} {
		if earlier, repeated := seen[token]; repeated {
			t.Errorf("tokens %d and %d are equal", earlier, i)
		}
		seen[token] = i
	}
}

func TestAnAbsentTokenMatchesNothing(t *testing.T) {
	if (Token{}).Matches(Token{}) || !(Token{1}).Matches(Token{1}) || (Token{1}).Matches(Token{2}) {
		t.Error("only equal tokens that are present should match")
	}
}
