package secret

import "reflect"

// Hide returns a copy of a value, with [Set.Text] applied to each string that its exported fields lead to. The value must have no cycle.
// Strings of named types stay as they are, since they are Forerun's own words.
//
// It is for a report before that is laid out, which may cut a secret in two.
func Hide[T any](s *Set, value T) T {
	if !s.isEmpty() {
		s.replace(reflect.ValueOf(&value).Elem())
	}
	return value
}

// replace changes v, and nothing that v refers to.
func (s *Set) replace(v reflect.Value) {
	switch v.Kind() {
	case reflect.String:
		if v.Type() == reflect.TypeFor[string]() {
			v.SetString(s.Text(v.String()))
		}
	case reflect.Pointer:
		if !v.IsNil() {
			v.Set(s.hidden(v.Elem()).Addr())
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if value.CanSet() || field.Anonymous && value.Kind() == reflect.Struct {
				s.replace(value)
			}
		}
	case reflect.Slice:
		if v.Len() > 0 && v.Type().Elem().Kind() != reflect.Uint8 {
			v.Set(reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v))
			s.replaceEach(v)
		}
	case reflect.Array:
		s.replaceEach(v)
	case reflect.Map:
		if v.Len() > 0 {
			copied := reflect.MakeMapWithSize(v.Type(), v.Len())
			for key, value := range v.Seq2() {
				copied.SetMapIndex(key, s.hidden(value))
			}
			v.Set(copied)
		}
	}
}

func (s *Set) replaceEach(list reflect.Value) {
	for i := range list.Len() {
		s.replace(list.Index(i))
	}
}

// hidden returns a copy that has an address.
func (s *Set) hidden(v reflect.Value) reflect.Value {
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	s.replace(copied)
	return copied
}
