package escape

import (
	"bytes"
	"encoding/json"
	"io"
)

// WriteJSON writes a value and a line feed, with [Controls] applied. An empty indent puts it on one line.
func WriteJSON[T any](w io.Writer, value T, indent string) error {
	var document bytes.Buffer
	encoder := json.NewEncoder(&document)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := w.Write(Controls(document.Bytes()))
	return err
}
