package kv

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
)

// The layout of a bbolt file, version 2. Its numbers are in the machine's byte order.
const (
	pageHeaderSize   = 16 // id, flags, count, overflow
	elementSize      = 16 // of a branch or of a leaf
	bucketHeaderSize = 16 // root, sequence
	metaPages        = 2

	metaRootOffset     = pageHeaderSize + 16
	metaFreelistOffset = metaRootOffset + bucketHeaderSize
	metaPagesOffset    = metaFreelistOffset + 8

	branchPage, leafPage, freelistPage = 0x01, 0x02, 0x10
	bucketElement                      = 0x01

	// longFreelist as a count means that the true one comes first in the list.
	longFreelist = 0xFFFF
)

// maxDepth is far more than any tree of pages has, and keeps a chain of them from filling the stack.
const maxDepth = 64

var order = binary.NativeEndian

// A checker makes sure that the pages of a file form a tree, with its keys in order, and that no free page is part of it.
//
// bbolt checksums only its two meta pages, and follows all others blindly. Where pages of different ages have met,
// a branch can lead back to itself. Then bbolt descends for ever, and so does its own Check.
type checker struct {
	file     io.ReaderAt
	pageSize int64
	taken    []bool // by page id
}

// check returns an error that wraps ErrDamaged, unless it is one of reading. meta is the page that bbolt goes by.
func check(file io.ReaderAt, fileSize, pageSize, meta int64) error {
	head := make([]byte, metaPagesOffset+8)
	if _, err := file.ReadAt(head, meta*pageSize); err != nil {
		return err
	}
	pages := order.Uint64(head[metaPagesOffset:])
	if pages > uint64(fileSize/pageSize) {
		return damage("it is cut short")
	}
	c := &checker{file: file, pageSize: pageSize, taken: make([]bool, pages)}
	if err := c.checkTree(order.Uint64(head[metaRootOffset:]), keyRange{}, 0); err != nil {
		return err
	}
	return c.checkFreelist(order.Uint64(head[metaFreelistOffset:]))
}

func damage(what string) error { return fmt.Errorf("%w: %s", ErrDamaged, what) }

// A page is one page of the file with its overflow, or one that is inlined in a bucket's value.
type page struct {
	file         io.ReaderAt
	offset, size int64
	start        []byte // as much of it as has been read
}

func (p page) flags() uint16 { return order.Uint16(p.start[8:]) }
func (p page) count() int64  { return int64(order.Uint16(p.start[10:])) }

// bytes returns a part of the page. The rest of the overflow, which is mostly values, is never read.
func (p page) bytes(at, length int64) ([]byte, error) {
	if at+length > p.size {
		return nil, damage("a page points beyond its end")
	}
	if at+length <= int64(len(p.start)) {
		return p.start[at : at+length], nil
	}
	part := make([]byte, length)
	_, err := p.file.ReadAt(part, p.offset+at)
	return part, err
}

// take claims a page for one use.
func (c *checker) take(id uint64) error {
	if id < metaPages || id >= uint64(len(c.taken)) {
		return damage("it names a page that it does not have")
	}
	if c.taken[id] {
		return damage("a page is used twice")
	}
	c.taken[id] = true
	return nil
}

// load claims a page and its overflow, and reads its start.
func (c *checker) load(id uint64) (page, error) {
	if err := c.take(id); err != nil {
		return page{}, err
	}
	p := page{file: c.file, offset: int64(id) * c.pageSize, start: make([]byte, c.pageSize)}
	if _, err := c.file.ReadAt(p.start, p.offset); err != nil {
		return page{}, err
	}
	if order.Uint64(p.start) != id {
		return page{}, damage("a page is not the one that belongs in its place")
	}
	overflow := uint64(order.Uint32(p.start[12:]))
	for i := range overflow {
		if err := c.take(id + 1 + i); err != nil {
			return page{}, err
		}
	}
	p.size = int64(1+overflow) * c.pageSize
	return p, nil
}

// A keyRange is where the keys of a subtree must lie: from its first, and before its limit unless that is nil.
type keyRange struct{ first, limit []byte }

// An element is a key of a page, with its child in a branch, or with the place of its value in a leaf.
type element struct {
	key []byte

	child uint64

	isBucket           bool
	valueAt, valueSize int64
}

// elementsOf returns those of a branch or a leaf, whose keys must ascend within the range.
func elementsOf(p page, within keyRange) ([]element, error) {
	if p.flags() != leafPage && (p.flags() != branchPage || p.count() == 0) {
		return nil, damage("its tree has a page of another kind")
	}
	table, err := p.bytes(pageHeaderSize, p.count()*elementSize)
	if err != nil {
		return nil, err
	}
	elements := make([]element, p.count())
	for i := range elements {
		e, entry := &elements[i], table[i*elementSize:]
		field := func(n int) int64 { return int64(order.Uint32(entry[4*n:])) }
		keyAt := int64(pageHeaderSize + i*elementSize) // an element counts from itself
		var keySize int64
		if p.flags() == branchPage {
			keyAt, keySize = keyAt+field(0), field(1)
			e.child = order.Uint64(entry[8:])
		} else {
			keyAt, keySize = keyAt+field(1), field(2)
			e.isBucket = field(0)&bucketElement != 0
			e.valueAt = keyAt + keySize
			e.valueSize = field(3)
		}
		if e.valueAt+e.valueSize > p.size {
			return nil, damage("a value runs beyond its page")
		}
		if e.key, err = p.bytes(keyAt, keySize); err != nil {
			return nil, err
		}
		tooLow := bytes.Compare(e.key, within.first) < 0 || i > 0 && bytes.Compare(e.key, elements[i-1].key) <= 0
		tooHigh := within.limit != nil && bytes.Compare(e.key, within.limit) >= 0
		if tooLow || tooHigh || keySize == 0 {
			return nil, damage("its keys are out of order")
		}
	}
	return elements, nil
}

func (c *checker) checkTree(root uint64, within keyRange, depth int) error {
	p, err := c.load(root)
	if err != nil {
		return err
	}
	return c.checkPage(p, within, depth)
}

func (c *checker) checkPage(p page, within keyRange, depth int) error {
	if depth > maxDepth {
		return damage("its tree is too deep")
	}
	elements, err := elementsOf(p, within)
	for i := 0; i < len(elements) && err == nil; i++ {
		switch e := elements[i]; {
		case p.flags() == branchPage && i+1 < len(elements):
			err = c.checkTree(e.child, keyRange{e.key, elements[i+1].key}, depth+1)
		case p.flags() == branchPage:
			err = c.checkTree(e.child, keyRange{e.key, within.limit}, depth+1)
		case e.isBucket:
			err = c.checkBucket(p, e, depth+1)
		}
	}
	return err
}

// checkBucket checks the tree that an element names, or the leaf that it holds.
func (c *checker) checkBucket(parent page, e element, depth int) error {
	value, err := parent.bytes(e.valueAt, e.valueSize)
	if err != nil {
		return err
	}
	if len(value) >= bucketHeaderSize && order.Uint64(value) != 0 {
		return c.checkTree(order.Uint64(value), keyRange{}, depth)
	}
	if len(value) < bucketHeaderSize+pageHeaderSize {
		return damage("a table is cut short")
	}
	inline := page{start: value[bucketHeaderSize:], size: e.valueSize - bucketHeaderSize}
	if inline.flags() != leafPage {
		return damage("a small table is not a leaf")
	}
	return c.checkPage(inline, keyRange{}, depth)
}

func (c *checker) checkFreelist(id uint64) error {
	p, err := c.load(id)
	if err != nil {
		return err
	}
	if p.flags() != freelistPage {
		return damage("its list of free pages is a page of another kind")
	}
	at, count := int64(pageHeaderSize), p.count()
	if count == longFreelist {
		count = int64(min(order.Uint64(p.start[at:]), uint64(p.size)))
		at += 8
	}
	ids, err := p.bytes(at, 8*count)
	for ; len(ids) > 0 && err == nil; ids = ids[8:] {
		err = c.take(order.Uint64(ids))
	}
	return err
}
