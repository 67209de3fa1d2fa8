package mad

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"regexp"
	"strings"
)

// fileVersion is the newest format of a policy file. Version 2 is the same without design.whole_body,
// and version 1 also without read_out, ranges and design.without.
const fileVersion = 3

type file struct {
	Version int `json:"policy_version"`
	// Checksum covers the values and not their layout, so a file may be reformatted.
	Checksum string `json:"checksum"`
	*Parameters
}

// numberList matches a list of numbers that is spread over lines. No string holds a raw line break.
var (
	numberList = regexp.MustCompile(`\[\n[-+.,e\d\s]+\]`)
	space      = regexp.MustCompile(`\s+`)
)

// Marshal returns the policy file, which is JSON. It refuses parameters that are not valid, such as a NaN.
func (p *Parameters) Marshal() ([]byte, error) {
	if err := p.Validate(); err != nil {
		return nil, fmt.Errorf("the policy is not valid: %w", err)
	}
	version := 2 // which earlier programs can read too
	if p.Design.WholeBody {
		version = fileVersion
	}
	data, err := json.MarshalIndent(file{Version: version, Checksum: p.checksum(), Parameters: p}, "", " ")
	if err != nil {
		return nil, err
	}
	data = numberList.ReplaceAllFunc(data, func(list []byte) []byte { return space.ReplaceAll(list, nil) })
	return append(data, '\n'), nil
}

// Parse reads a policy file.
func Parse(data []byte) (*Parameters, error) {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	var head struct {
		Version *int `json:"policy_version"`
	}
	switch err := json.NewDecoder(bytes.NewReader(data)).Decode(&head); {
	case !bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) || err == nil && head.Version == nil:
		return nil, errors.New("it is not a policy file, which is JSON with a policy_version")
	case err != nil:
		return nil, damaged(data, err)
	case *head.Version < 1 || *head.Version > fileVersion:
		return nil, fmt.Errorf("its policy_version is %d, but this program reads versions 1 to %d", *head.Version, fileVersion)
	}

	f := file{Parameters: &Parameters{}}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&f); err != nil {
		return nil, damaged(data, err)
	}
	if len(bytes.TrimSpace(data[decoder.InputOffset():])) > 0 {
		return nil, damaged(data, errors.New("there is text after its end"))
	}
	if err := f.Validate(); err != nil {
		return nil, damaged(data, err)
	}
	if f.Checksum != "" && f.Checksum != f.checksum() {
		return nil, damaged(data, errors.New("its values do not match its checksum (after an edit of your own, delete the checksum)"))
	}
	return f.Parameters, nil
}

func damaged(data []byte, err error) error {
	line := func(offset int64) int { return 1 + bytes.Count(data[:min(offset, int64(len(data)))], []byte("\n")) }
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		err = fmt.Errorf("line %d: %w", line(syntax.Offset), err)
	} else if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		err = fmt.Errorf("line %d: %s cannot be this %.40s", line(wrong.Offset), wrong.Field, wrong.Value)
	} else if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("it ends too early")
	}
	return fmt.Errorf("the file is damaged: %w", err)
}

// checksum leaves out the origin and the ranges, which do not change what the policy does.
// What a version added counts only if it is used, so that an earlier checksum holds.
func (p *Parameters) checksum() string {
	d := &p.Design
	design := fmt.Sprintln(d.Form, d.Certificate, d.Obstacles, d.Dimensions, d.MaxRadius, d.Period, d.StateScale, d.InputScale,
		d.Feedback, d.ObstacleCentre, d.ObstacleScale, d.Reach, d.CertificateScale)
	text := fmt.Sprintf("{%s} %v %v", strings.TrimSuffix(design, "\n"), p.Modes, p.Direction)
	if d.Without != (Departures{}) || len(p.ReadOut) > 0 {
		text += fmt.Sprint(d.Without, p.ReadOut)
	}
	if d.WholeBody {
		text += " whole body"
	}
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(text)))
}
