// Package textfile reads text files as people save them, and writes files safely.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	encoding "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// NewReader returns r as UTF-8 without a byte-order mark. It knows UTF-16 by
// its mark or, lacking one, by the zero byte in its first ASCII character.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	fallback := transform.Transformer(transform.Nop)
	if head, _ := buffered.Peek(2); len(head) == 2 && (head[0] == 0) != (head[1] == 0) {
		fallback = encoding.UTF16(head[1] == 0, encoding.IgnoreBOM).NewDecoder()
	}
	return transform.NewReader(buffered, encoding.BOMOverride(fallback))
}

// Decode returns a whole text as UTF-8 with Unix line ends.
func Decode(data []byte) ([]byte, error) {
	text, err := io.ReadAll(NewReader(bytes.NewReader(data)))
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), err
}

// Printable returns text that is safe on a terminal: quoted if it holds control characters.
func Printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.QuoteToGraphic(text)
	}
	return text
}

// Replace writes a file so that, even after a power cut, it holds either all
// that it did before or all that write gave it.
func Replace(path string, mode os.FileMode, write func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() { // such as /dev/stdout
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(write(file), file.Close())
	}
	temporary := path + ".tmp"
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	if err = write(buffered); err == nil {
		err = buffered.Flush()
	}
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary) // the first error is the one to report
		return err
	}
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync() // not every file system can sync a directory
		return dir.Close()
	}
	return nil
}
