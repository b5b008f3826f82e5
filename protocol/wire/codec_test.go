package wire

import (
	"bytes"
	"errors"
	"reflect"
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// full has a different value in every field, also in any that is added later.
func full() Container {
	var c Container
	n := byte(0)
	for _, field := range reflect.ValueOf(&c).Elem().Fields() {
		switch n++; field.Kind() {
		case reflect.Slice:
			field.SetBytes([]byte{n, n})
		case reflect.Array:
			field.Index(field.Len() - 1).SetUint(uint64(n))
		case reflect.Struct:
			field.Set(reflect.ValueOf(ident.Cell{PLMN: ident.PLMN{1, 2, 3}, NCI: uint64(n) << 28}))
		default:
			field.SetUint(uint64(n))
		}
	}
	return c
}

func TestEveryFieldSurvives(t *testing.T) {
	want := full()
	if got, err := Parse(want.Marshal()); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestUnknownFieldsAreSkippedAndStayUnderTheMAC(t *testing.T) {
	covered := []byte{Version, typeDefences, 2, 0, 5, 0x7f, 1, 9, 0xfe, 0, 1, 9}
	encoded := AppendMAC(covered, [16]byte{1})
	if c, err := Parse(encoded); err != nil || c.Defences != 5 || c.MAC != [16]byte{1} || !bytes.Equal(Covered(encoded), covered) {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestEachFaultHasItsReason(t *testing.T) {
	for _, c := range []struct {
		encoded []byte
		want    error
	}{
		{[]byte{Version + 1, typeDefences, 2, 0, 1}, ErrVersion},
		{[]byte{Version, typeDefences}, ErrTruncated},
		{[]byte{Version, typeDefences, 2, 0}, ErrTruncated},
		{[]byte{Version, typeCause, 1, 1, typeCause, 1, 1}, ErrOrder},
		{[]byte{Version, typeCause, 1, 1, typeDefences, 2, 0, 1}, ErrOrder},
		{[]byte{Version, typeDefences, 2, 0, 1, typeToken, 1, 1}, ErrLength},
		{make([]byte, MaxSize+1), ErrTooLong},
	} {
		if got, err := Parse(c.encoded); !errors.Is(err, c.want) || !reflect.DeepEqual(got, Container{}) {
			t.Errorf("%.12x gave %+v and %v, want nothing and %v", c.encoded, got, err, c.want)
		}
	}
	for _, size := range []int{keyRequestSize - 1, (MaxKeysPerRequest + 1) * keyRequestSize} {
		if _, err := ParseKeyRequests(make([]byte, size)); !errors.Is(err, ErrLength) {
			t.Errorf("%d bytes of key requests gave %v", size, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	seed := full()
	f.Add(seed.Marshal())
	f.Fuzz(func(t *testing.T, encoded []byte) {
		c, err := Parse(encoded)
		if err != nil {
			return
		}
		_, _ = ParseKeyRequests(c.KeyRequests)
		_, _ = ParseKeyGrants(c.KeyGrants)
		_, _ = ParseEndorsements(c.Endorsements)
		canonical := c.Marshal()
		if again, err := Parse(canonical); err != nil || !bytes.Equal(again.Marshal(), canonical) {
			t.Fatalf("%x does not survive: %v", canonical, err)
		}
	})
}
