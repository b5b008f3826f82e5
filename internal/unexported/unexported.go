// Package unexported reads a field that a library neither exports nor offers another way to.
package unexported

import "reflect"

// Pointer returns the named pointer field of the struct that owner points to, or nil
// if it has none.
func Pointer(owner any, name string) any {
	field := reflect.ValueOf(owner).Elem().FieldByName(name)
	if field.Kind() != reflect.Pointer {
		return nil
	}
	return reflect.NewAt(field.Type().Elem(), field.UnsafePointer()).Interface()
}
