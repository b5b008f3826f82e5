package policy

import "testing"

func TestLevelText(t *testing.T) {
	for text, want := range map[string]Level{"off": Off, "Prefer": Prefer, "REQUIRE": Require} {
		got := Level(9)
		if err := got.UnmarshalText([]byte(text)); err != nil || got != want {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "on", "required"} {
		if level := Require; level.UnmarshalText([]byte(text)) == nil || level != Require {
			t.Errorf("%q was taken as %v", text, level)
		}
	}
}

func TestDefencesOnTheWire(t *testing.T) {
	for d, want := range map[Defences]string{
		0: "none", 0x01: "sib1", 0x06: "baron-1+baron-2", 0x38: "t1+t2+t1-in-registration",
		SignedSIB1 | Mechanism2 | NonceUE: "sib1+baron-2+t2",
	} {
		if d.String() != want {
			t.Errorf("%#x is %s, want %s", uint16(d), d, want)
		}
	}
}

func TestOnlyARequiredDefenceRefuses(t *testing.T) {
	p := Policy{SIB1: Off, Tokens: Prefer, Nonces: Require}
	if p.Offer() != Tokens|Nonces|T1InRegistration {
		t.Errorf("the offer is %v", p.Offer())
	}
	const chosen = SignedSIB1 | Mechanism1 | Nonces | T1InRegistration
	for _, c := range []struct {
		check        func(Defences, Defences) (Defences, bool)
		got, missing Defences
		refuse       bool
	}{
		{p.Shortfall, Mechanism1 | Nonces, 0, false},
		{p.Shortfall, Mechanism2 | Nonces, Mechanism1, false},
		{p.Shortfall, Mechanism1 | NonceUE, NonceRAN, true},
		{p.Lacking, Mechanism2 | NonceUE, 0, false},
		{p.Lacking, NonceRAN, Mechanism1, false},
		{p.Lacking, Mechanism1 | T1InRegistration, Nonces, true},
	} {
		if missing, refuse := c.check(chosen, c.got); missing != c.missing || refuse != c.refuse {
			t.Errorf("with %v: missing %v, refuse %v", c.got, missing, refuse)
		}
	}
}
