package textfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"
)

// IsJSON reports whether a file begins as a JSON object does, or as a list of those.
func IsJSON(data []byte) bool {
	text := strings.TrimSpace(Decode(data))
	rest, isList := strings.CutPrefix(text, "[")
	rest = strings.TrimSpace(rest)
	return strings.HasPrefix(rest, "{") || isList && rest == "]"
}

// Places has the line of each value of a JSON document, by its JSON pointer in lower case, such as "/0/timings".
type Places map[string]int

// Errorf returns an error that begins with the line of a value.
func (p Places) Errorf(pointer string, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", p[pointer], fmt.Errorf(format, args...))
}

// DecodeJSON reads a file that has one value. Its errors have a line, and repeat none of the file's values.
func DecodeJSON[T any](data []byte) (value T, places Places, err error) {
	text := Decode(data)
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		return value, nil, JSONError(text, err)
	}
	w := &walker{decoder: json.NewDecoder(strings.NewReader(text)), text: text, line: 1, places: Places{}}
	w.decoder.UseNumber()
	return value, w.places, w.walk("")
}

// JSONError gives an error of package json the line in text where it arose, and words that need no knowledge of Go.
func JSONError(text string, err error) error {
	lineAt := func(offset int64) int { return 1 + strings.Count(text[:min(max(offset-1, 0), int64(len(text)))], "\n") }
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: it is not valid JSON: %w", lineAt(syntax.Offset), err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		name := "the value"
		if mismatch.Field != "" {
			name = strconv.Quote(mismatch.Field[strings.LastIndexByte(mismatch.Field, '.')+1:])
		}
		return fmt.Errorf("line %d: %s must be %s", lineAt(mismatch.Offset), name, kindOf(mismatch.Type))
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("line %d: it ends in the middle of a value", lineAt(int64(len(text))))
	}
	return err
}

func kindOf(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Struct, reflect.Map:
		return "an object"
	case reflect.Slice, reflect.Array:
		return "a list"
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	}
	return "a number"
}

// A walker goes through a document that is known to be valid.
type walker struct {
	decoder *json.Decoder
	text    string
	counted int64 // how much of text
	line    int
	places  Places
}

func (w *walker) walk(pointer string) error {
	token, err := w.decoder.Token()
	if err != nil {
		return err
	}
	offset := w.decoder.InputOffset()
	w.line += strings.Count(w.text[w.counted:offset], "\n")
	w.counted = offset
	w.places[pointer] = w.line

	opening, nests := token.(json.Delim)
	if !nests {
		return nil
	}
	for i := 0; w.decoder.More(); i++ {
		name := strconv.Itoa(i)
		if opening == '{' {
			key, _ := w.decoder.Token()
			name = strings.ToLower(fmt.Sprint(key))
		}
		if err := w.walk(pointer + "/" + name); err != nil {
			return err
		}
	}
	_, err = w.decoder.Token()
	return err
}
