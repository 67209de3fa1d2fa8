//go:build peers

// Package peers puts questions to independent programs, for tests and benchmarks.
// It runs the scripts in bench/peers with the Python that SAFEBOOST_PYTHON names. It needs the build tag peers, and is no part of the API.
package peers

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// Ask runs a script with the request as JSON, and decodes what it prints into the answer.
func Ask(ctx context.Context, script string, request, answer any) error {
	python := os.Getenv("SAFEBOOST_PYTHON")
	if python == "" {
		return errors.New("SAFEBOOST_PYTHON is not set: run this through make test or make bench")
	}
	return ask(ctx, python, script, request, answer)
}

// AskIn is [Ask] with the Python that `scripts/setup.sh PART` has installed.
func AskIn(ctx context.Context, part, script string, request, answer any) error {
	python, err := filepath.Abs(filepath.Join(cmp.Or(os.Getenv("SAFEBOOST_DEPS"), filepath.Join(Root(), ".deps")), part, "bin", "python"))
	if _, missing := os.Stat(python); cmp.Or(err, missing) != nil {
		return fmt.Errorf("%w: run scripts/setup.sh %s", cmp.Or(err, missing), part)
	}
	return ask(ctx, python, script, request, answer)
}

func ask(ctx context.Context, python, script string, request, answer any) error {
	input, err := json.Marshal(request)
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "peer") // CasADi compiles into the working folder
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()

	var complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, python, Path(script))
	cmd.Dir, cmd.Stdin, cmd.Stderr = scratch, bytes.NewReader(input), &complaints
	cmd.Env = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	output, err := cmd.Output()
	if err != nil {
		return fmt.Errorf("%s: %w\n%s", script, err, complaints.Bytes()[max(complaints.Len()-2000, 0):])
	}
	return json.Unmarshal(output, answer)
}

// Path returns the path of a file in bench/peers.
func Path(name string) string { return filepath.Join(Root(), "bench", "peers", name) }

// Root returns the top of the source tree, for a program that runs anywhere within it.
func Root() string {
	folder, _ := os.Getwd() // without one, the path that is not found says enough
	for {
		if _, err := os.Stat(filepath.Join(folder, "bench", "peers")); err == nil || folder == filepath.Dir(folder) {
			return folder
		}
		folder = filepath.Dir(folder)
	}
}
