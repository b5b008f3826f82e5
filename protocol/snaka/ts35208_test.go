package snaka

import (
	"bytes"
	"crypto/subtle"
	"slices"
	"strconv"
	"testing"
)

type testSet struct{ k, opc, rand, sqn, amf, f1, f2, f3, f4, f5 string }

// Six of the Milenage test sets of TS 35.208 §4.3.
var testSets = []testSet{
	{
		"465b5ce8b199b49faa5f0a2ee238a6bc", "cd63cb71954a9f4e48a5994e37a02baf", "23553cbe9637a89d218ae64dae47bf35", "ff9bb4d0b607", "b9b9",
		"4a9ffac354dfafb3", "a54211d5e3ba50bf", "b40ba9a3c58b2a05bbf0d987b21bf8cb", "f769bcd751044604127672711c6d3441", "aa689c648370",
	},
	{
		"0396eb317b6d1c36f19c1c84cd6ffd16", "53c15671c60a4b731c55b4a441c0bde2", "c00d603103dcee52c4478119494202e8", "fd8eef40df7d", "af17",
		"5df5b31807e258b0", "d3a628ed988620f0", "58c433ff7a7082acd424220f2b67c556", "21a8c1f929702adb3e738488b9f5c5da", "c47783995f72",
	},
	{
		"fec86ba6eb707ed08905757b1bb44b8f", "1006020f0a478bf6b699f15c062e42b3", "9f7c8d021accf4db213ccff0c7f71a6a", "9d0277595ffc", "725c",
		"9cabc3e99baf7281", "8011c48c0c214ed2", "5dbdbb2954e8f3cde665b046179a5098", "59a92d3b476a0443487055cf88b2307b", "33484dc2136b",
	},
	{
		"9e5944aea94b81165c82fbf9f32db751", "a64a507ae1a2a98bb88eb4210135dc87", "ce83dbc54ac0274a157c17f80d017bd6", "0b604a81eca8", "9e09",
		"74a58220cba84c49", "f365cd683cd92e96", "e203edb3971574f5a94b0d61b816345d", "0c4524adeac041c4dd830d20854fc46b", "f0b9c08ad02e",
	},
	{
		"4ab1deb05ca6ceb051fc98e77d026a84", "dcf07cbd51855290b92a07a9891e523e", "74b0cd6031a1c8339b2b6ce2b8c4a186", "e880a1b580b6", "9f07",
		"49e785dd12626ef2", "5860fc1bce351e7e", "7657766b373d1c2138f307e3de9242f9", "1c42e960d89b8fa99f2744e0708ccb53", "31e11a609118",
	},
	{
		"6c38a116ac280c454f59332ee35c8c4f", "3803ef5363b947c6aaa225e58fae3934", "ee6466bc96202c5a557abbeff8babf63", "414b98222181", "4464",
		"078adfb488241a57", "16c8233f05a0ac28", "3f8c7587fe8e4b233af676aede30ba3b", "a7466cc1e6b2a1337d49d3b66e95d7b4", "45b0f69ab06c",
	},
}

func (s testSet) sequenceNumber() uint64 { return must(strconv.ParseUint(s.sqn, 16, 48)) }

func (s testSet) vector(name string) (Credentials, Vector) {
	c := Credentials{K: [16]byte(unhex(s.k)), OPc: [16]byte(unhex(s.opc))}
	return c, must(c.NewVector(name, [16]byte(unhex(s.rand)), s.sequenceNumber(), [2]byte(unhex(s.amf))))
}

func TestStandardVectorHoldsTheTestSetsOutputs(t *testing.T) {
	for i, s := range testSets {
		concealed := make([]byte, 6)
		subtle.XORBytes(concealed, unhex(s.sqn), unhex(s.f5))
		autn := slices.Concat(concealed, unhex(s.amf), unhex(s.f1))
		want := must(derive(homeName, [16]byte(unhex(s.rand)), [16]byte(autn), unhex(s.f3), unhex(s.f4), unhex(s.f2)))
		if _, got := s.vector(homeName); got != want {
			t.Errorf("set %d: got %x, want %x", i+1, got, want)
		}
	}
}

func TestBoundUEGetsTheTestSetsSequenceNumberAndTheSameKeys(t *testing.T) {
	for i, s := range testSets {
		c, standard := s.vector(homeName)
		bound := must(c.Rebind(homeName, standard))
		got, sqn, err := c.Verify(homeName, bound.RAND, Bind(homeName, bound.RAND), bound.AUTN)
		if err != nil || got != bound || sqn != s.sequenceNumber() || !bytes.Equal(bound.AUTN[6:8], unhex(s.amf)) {
			t.Errorf("set %d: got %x with SQN %x (%v), want %x", i+1, got, sqn, err, bound)
		}
	}
}
