package browser

import (
	"encoding"
	"errors"
	"fmt"
	"iter"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Settings yields the key and value of each field that [Policy.Set] can change, such as "pool.perGroup" and "6".
func (p Policy) Settings() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for key, field := range p.fields() {
			if !yield(key, fmt.Sprint(field)) {
				return
			}
		}
	}
}

// Set changes one field. The key's case, hyphens and underscores do not matter,
// and the part up to its dot may be left out if the rest is unique.
func (p *Policy) Set(key, value string) error {
	plain := strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(strings.TrimSpace(key)))
	var keys []string
	var target reflect.Value
	for name, field := range p.fields() {
		if strings.HasSuffix("."+strings.ToLower(name), "."+plain) {
			keys, target = append(keys, name), field
		}
	}
	switch len(keys) {
	case 0:
		return fmt.Errorf("unknown setting %q", key)
	case 1:
		if err := assign(target, strings.TrimSpace(value)); err != nil {
			return fmt.Errorf("%s=%s: %w", keys[0], value, err)
		}
		return nil
	}
	return fmt.Errorf("setting %q could be %s", key, strings.Join(keys, " or "))
}

// fields yields the fields of each of the policy's configs.
func (p *Policy) fields() iter.Seq2[string, reflect.Value] {
	return func(yield func(string, reflect.Value) bool) {
		policy := reflect.ValueOf(p).Elem()
		for _, group := range reflect.VisibleFields(policy.Type()) {
			if group.Anonymous || group.Type.Kind() != reflect.Struct {
				continue
			}
			for field, value := range policy.FieldByIndex(group.Index).Fields() {
				if !yield(lowerCamel(group.Name)+"."+lowerCamel(field.Name), value) {
					return
				}
			}
		}
	}
}

func lowerCamel(name string) string {
	capitals := strings.IndexFunc(name, unicode.IsLower)
	if capitals < 0 {
		return strings.ToLower(name)
	}
	capitals = max(capitals-1, 1)
	return strings.ToLower(name[:capitals]) + name[capitals:]
}

// assign refuses zero for a number, since that would silently stand for the default.
func assign(field reflect.Value, text string) error {
	switch target := field.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *string:
		*target = text
	case *bool:
		b, err := strconv.ParseBool(text)
		if err != nil {
			return errors.New("want true or false")
		}
		*target = b
	case *time.Duration:
		d, err := time.ParseDuration(text)
		if err != nil || d <= 0 {
			return errors.New("want a time above zero with its unit, such as 250ms")
		}
		*target = d
	case *float64:
		f, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(f) || math.IsInf(f, 0) || f <= 0 {
			return errors.New("want a number above zero")
		}
		*target = f
	default:
		n, err := strconv.ParseInt(text, 10, field.Type().Bits())
		if err != nil || n <= 0 {
			return errors.New("want a whole number above zero")
		}
		field.SetInt(n)
	}
	return nil
}
