package config

import "testing"

func TestShipped(t *testing.T) {
	c, err := Load("pendulum")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := c.Problem(); err != nil {
		t.Fatal(err)
	}
	if _, err := Parse("marshalled", c.Marshal()); err != nil {
		t.Fatal(err)
	}
}
