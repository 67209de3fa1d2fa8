//go:build peers

package peers

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

// Robots is [FindRobots] for a test.
func Robots(t testing.TB) string {
	t.Helper()
	folder, err := FindRobots()
	if err != nil {
		t.Fatal(err)
	}
	return folder
}

// FindRobots returns the folder of the URDFs that the PyPI package example-robot-data has installed beside SAFEBOOST_PYTHON.
func FindRobots() (string, error) {
	prefix := filepath.Dir(filepath.Dir(os.Getenv("SAFEBOOST_PYTHON")))
	found, _ := filepath.Glob(filepath.Join(prefix, "lib", "python3*", "site-packages", "cmeel.prefix", "share", "example-robot-data", "robots"))
	if len(found) == 0 {
		return "", errors.New("example-robot-data is not installed for SAFEBOOST_PYTHON: run this through make test or make bench")
	}
	return found[0], nil
}
