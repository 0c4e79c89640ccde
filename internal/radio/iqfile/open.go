// Package iqfile reads and writes recordings: raw IQ, WAV and SigMF. It streams
// them, and learns their format, rate and frequency from whatever says so.
package iqfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/cafd/cafd/internal/units"
)

const (
	metaExtension    = ".sigmf-meta"
	dataExtension    = ".sigmf-data"
	archiveExtension = ".sigmf"
	headBytes        = 1 << 16 // looked at to recognise a file
)

// Options override what a file says of itself, and set how it is played.
type Options struct {
	Format string
	Rate   float64
	Center *units.Hz
	// AnyCenter accepts a recording whose frequency is unknown, as if at zero.
	AnyCenter bool

	Speed float64 // relative to real time; zero is as fast as it is read
	Loop  bool
}

// MissingError lists the options that a file needs, because it does not say enough.
type MissingError struct{ Options []string }

func (e *MissingError) Error() string {
	var what, flags []string
	for _, option := range e.Options {
		what = append(what, map[string]string{"format": "sample format", "rate": "sample rate", "center": "centre frequency"}[option])
		flags = append(flags, map[string]string{"format": "--format (cs8, cu8, cs16 or cf32)", "rate": "--rate", "center": "--center"}[option])
	}
	return fmt.Sprintf("it does not say its %s; give %s", inWords(what, "or"), inWords(flags, "and"))
}

func inWords(items []string, conjunction string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " " + conjunction + " " + items[last]
	}
	return items[0]
}

// contents is where a file's samples are, and what it says of them.
type contents struct {
	facts
	stretches []stretch
	notes     []string
}

// Open opens a recording; "-" is stdin. Options win over metadata, and metadata over the name.
func Open(path string, stdin io.Reader, options Options) (*Recording, error) {
	r := &Recording{options: options, path: path}
	if err := r.open(stdin); err != nil {
		_ = r.Close() // only read from
		if pathError := (*os.PathError)(nil); errors.As(err, &pathError) && pathError.Path == path {
			err = pathError.Err
		}
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

func (r *Recording) open(stdin io.Reader) (err error) {
	given := facts{rate: r.options.Rate, center: r.options.Center}
	if r.options.Format != "" {
		if given.encoding, err = parseEncoding(r.options.Format); err != nil {
			return err
		}
	}
	meta, data, err := r.findFiles(stdin)
	if err != nil {
		return err
	}
	head, _ := io.ReadAll(io.NewSectionReader(data, 0, headBytes)) // a failure will come again, and be reported then
	if len(head) == 0 {
		return errors.New("it is empty; record some samples")
	}

	var found contents
	if isWAV(head) {
		if found, err = parseWAV(data, data.Size()); err != nil {
			return err
		}
	} else if err := refuseOtherKinds(r.path, head); err != nil && given.encoding == (encoding{}) {
		return err
	}
	if meta != nil {
		described, err := meta.facts(given)
		if err != nil {
			return err
		}
		found.facts, r.Setup = found.or(described), meta.global.Setup
	}
	found.facts = found.or(readPortaPack(r.path)).or(parseName(r.path))
	all := given.or(found.facts)
	if err := r.require(&all); err != nil {
		return err
	}

	r.encoding, r.Notes = all.encoding, append(r.Notes, found.notes...)
	_, base, _ := data.Outer()
	switch {
	case found.stretches != nil:
	case meta != nil:
		found.stretches, found.notes = meta.locate(base, data.Size(), r.encoding.size())
		r.Notes = append(r.Notes, found.notes...)
	default:
		found.stretches = []stretch{{bytes: data.Size(), position: follows}}
	}
	return r.arrange(found, all)
}

// require checks that everything needed is known.
func (r *Recording) require(f *facts) error {
	if f.center == nil && r.options.AnyCenter {
		f.center = new(units.Hz)
	}
	var missing []string
	if f.encoding == (encoding{}) {
		missing = append(missing, "format")
	}
	if f.rate == 0 {
		missing = append(missing, "rate")
	}
	if f.center == nil {
		missing = append(missing, "center")
	}
	if missing != nil {
		return &MissingError{missing}
	}
	if f.rate < 1 || f.rate > 1e11 {
		return fmt.Errorf("a sample rate of %g a second cannot be right; give --rate", f.rate)
	}
	return nil
}

func refuseOtherKinds(path string, head []byte) error {
	for magic, kind := range map[string]string{"\x1f\x8b\x08": "gzip", "PK\x03\x04": "zip", "\xfd7zXZ": "xz", "\x28\xb5\x2f\xfd": "zstd"} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return fmt.Errorf("it is compressed with %s; unpack it first, or pipe it in as -", kind)
		}
	}
	if strings.EqualFold(filepath.Ext(path), ".wav") {
		return errors.New("it has no WAV header; if it is raw IQ, give --format")
	}
	return nil
}

// findFiles opens the samples, and reads SigMF metadata if there is any.
func (r *Recording) findFiles(stdin io.Reader) (meta *sigmf, data *io.SectionReader, err error) {
	if r.path == "-" {
		return nil, r.openStream(stdin), nil
	}
	r.dataPath = r.path
	metaPath, hasMeta := sibling(r.path, metaExtension)
	_, statErr := os.Stat(r.path)
	byMeta := strings.EqualFold(filepath.Ext(r.path), metaExtension)
	switch extension := strings.ToLower(filepath.Ext(r.path)); {
	case statErr != nil && metaPath != r.path+metaExtension && extension != dataExtension:
		return nil, nil, statErr
	case statErr == nil && (extension == archiveExtension || extension == ".tar"):
		return r.openArchive()
	case byMeta:
		metaPath = r.path
	}
	if hasMeta {
		if meta, err = r.readMeta(metaPath); err != nil {
			return nil, nil, err
		}
		if byMeta || statErr != nil {
			if r.dataPath, err = findDataset(metaPath, meta.global.Dataset); err != nil {
				return nil, nil, err
			}
		}
	}
	if r.file, err = os.Open(r.dataPath); err != nil {
		return nil, nil, err
	}
	switch info, err := r.file.Stat(); {
	case err != nil:
		return nil, nil, err
	case info.IsDir():
		return nil, nil, errors.New("it is a directory; name a recording in it")
	case info.Mode().IsRegular():
		return meta, io.NewSectionReader(r.file, 0, info.Size()), nil
	}
	return meta, r.openStream(r.file), nil
}

// openStream returns a view of a pipe in which only the head can be read.
func (r *Recording) openStream(pipe io.Reader) *io.SectionReader {
	r.stream = bufio.NewReaderSize(pipe, headBytes)
	head, _ := r.stream.Peek(headBytes) // a short stream is all head
	r.head = bytes.NewReader(bytes.Clone(head))
	return io.NewSectionReader(r.head, 0, unbounded)
}

func (r *Recording) readMeta(path string) (*sigmf, error) {
	r.metadata = func() ([]byte, error) { return os.ReadFile(path) }
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	meta, err := parseSigMF(file)
	if err != nil && path != r.path {
		err = fmt.Errorf("%s: %w", filepath.Base(path), err)
	}
	return meta, err
}

func (r *Recording) openArchive() (meta *sigmf, data *io.SectionReader, err error) {
	if r.file, err = os.Open(r.path); err != nil {
		return nil, nil, err
	}
	a, err := openArchive(r.file)
	if err != nil {
		return nil, nil, err
	}
	r.Notes, r.dataPath = a.notes, ""
	r.metadata = func() ([]byte, error) { return io.ReadAll(io.NewSectionReader(a.meta, 0, a.meta.Size())) }
	meta, err = parseSigMF(a.meta)
	return meta, a.data, err
}

func findDataset(metaPath, dataset string) (string, error) {
	// SigMF allows only a name here, so metadata cannot point at files elsewhere.
	named := filepath.Join(filepath.Dir(metaPath), filepath.Base(strings.ReplaceAll(dataset, `\`, "/")))
	stem := strings.TrimSuffix(metaPath, filepath.Ext(metaPath))
	for _, path := range []string{named, stem} {
		if info, err := os.Stat(path); err == nil && !info.IsDir() && (path == named || filepath.Ext(stem) != "") {
			return path, nil
		}
	}
	for _, extension := range []string{dataExtension, ".iq", ".bin", ".dat", ".raw", ".cfile", ".cs8", ".cu8", ".cs16", ".cf32", ".wav"} {
		if path, ok := sibling(metaPath, extension); ok {
			return path, nil
		}
	}
	if dataset == "" {
		named = stem + dataExtension
	}
	return "", fmt.Errorf("its data file %q is missing; put it beside the metadata", filepath.Base(named))
}
