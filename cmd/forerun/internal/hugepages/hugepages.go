// Package hugepages asks the kernel to back the heap with huge pages, before other packages are initialised and allocate megabytes.
// It has no names. Only a main package imports it, and it imports next to nothing, which is what puts it first.
package hugepages
