// Package bulk writes to SQLite through its C interface. database/sql puts every value
// on the heap and copies it twice on its way, which costs as much as storing it.
// Because of this package, modernc.org/libc must stay at the version that modernc.org/sqlite names.
package bulk

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"path/filepath"

	"modernc.org/libc"
	"modernc.org/libc/sys/types"
	_ "modernc.org/sqlite" // prepares the library for use
	sqlite3 "modernc.org/sqlite/lib"
)

// DB is a connection for one goroutine. It keeps its first error and then does
// nothing more, so that a run of statements needs one check.
type DB struct {
	tls    *libc.TLS
	handle uintptr
	out    buffer // for the pointers that the library hands back
	err    error
}

// buffer is memory that the library can read.
type buffer struct {
	address uintptr
	size    int
}

const pointerSize = bits.UintSize / 8

// reserve returns at least size bytes, or nil if there is no memory.
func (db *DB) reserve(b *buffer, size int) []byte {
	if size >= b.size {
		libc.Xfree(db.tls, b.address)
		b.size = size + size/2 + 1
		b.address = libc.Xmalloc(db.tls, types.Size_t(b.size))
	}
	if b.address == 0 {
		b.size, db.err = 0, errors.New("out of memory")
		return nil
	}
	return libc.GoBytes(b.address, b.size)
}

// pointer reads what the library left in a slot of out.
func (db *DB) pointer(slot int) uintptr {
	word := libc.GoBytes(db.out.address, db.out.size)[slot*pointerSize:]
	if pointerSize == 4 {
		return uintptr(binary.NativeEndian.Uint32(word))
	}
	return uintptr(binary.NativeEndian.Uint64(word))
}

func (db *DB) check(code int32) bool {
	if db.err == nil && code != sqlite3.SQLITE_OK && code != sqlite3.SQLITE_ROW && code != sqlite3.SQLITE_DONE {
		db.err = errors.New(libc.GoString(sqlite3.Xsqlite3_errmsg(db.tls, db.handle)))
	}
	return db.err == nil
}

// Open opens or creates a database. [DB.Close] must be called, and reports any failure.
func Open(path string) *DB {
	db := &DB{tls: libc.NewTLS()}
	var name buffer
	defer func() { libc.Xfree(db.tls, name.address) }()
	path, db.err = filepath.Abs(path)
	copy(db.reserve(&name, len(path)+1), path+"\x00")
	db.reserve(&db.out, 2*pointerSize)
	if db.err == nil {
		const flags = sqlite3.SQLITE_OPEN_READWRITE | sqlite3.SQLITE_OPEN_CREATE | sqlite3.SQLITE_OPEN_NOMUTEX
		code := sqlite3.Xsqlite3_open_v2(db.tls, name.address, db.out.address, flags, 0)
		db.handle = db.pointer(0)
		db.check(code)
	}
	return db
}

// Close returns the first error since [Open].
func (db *DB) Close() error {
	db.check(sqlite3.Xsqlite3_close_v2(db.tls, db.handle))
	libc.Xfree(db.tls, db.out.address)
	db.tls.Close()
	return db.err
}

// each prepares the statements of a script in turn.
func (db *DB) each(script string, use func(*Row)) {
	var text buffer
	defer func() { libc.Xfree(db.tls, text.address) }()
	copy(db.reserve(&text, len(script)+1), script+"\x00")
	for next := text.address; db.err == nil; {
		code := sqlite3.Xsqlite3_prepare_v2(db.tls, db.handle, next, -1, db.out.address, db.out.address+pointerSize)
		row := &Row{db: db, statement: db.pointer(0)}
		next = db.pointer(1)
		if !db.check(code) || row.statement == 0 {
			return
		}
		row.buffers = make([]buffer, sqlite3.Xsqlite3_bind_parameter_count(db.tls, row.statement))
		use(row)
		db.check(sqlite3.Xsqlite3_finalize(db.tls, row.statement))
		for _, b := range row.buffers {
			libc.Xfree(db.tls, b.address)
		}
	}
}

// Exec runs a script. Arguments are nil, or a bool, int, float64 or string.
func (db *DB) Exec(script string, args ...any) {
	db.each(script, func(row *Row) {
		row.bind(args)
		for more := true; more; {
			more = row.step()
		}
	})
}

// Lookup stores a query's first value in an *int or a *string, and reports whether there was one.
func (db *DB) Lookup(target any, query string, args ...any) (found bool) {
	db.each(query, func(row *Row) {
		row.bind(args)
		found = row.step()
		if !found {
			return
		}
		switch target := target.(type) {
		case *int:
			*target = int(sqlite3.Xsqlite3_column_int64(db.tls, row.statement, 0))
		case *string:
			*target = libc.GoString(sqlite3.Xsqlite3_column_text(db.tls, row.statement, 0))
		default:
			db.err = fmt.Errorf("a value cannot be stored in a %T", target)
		}
	})
	return found
}

// Repeat runs a statement count times. Each time, fill must give every parameter its value, in order.
func (db *DB) Repeat(statement string, count int, fill func(i int, row *Row)) {
	db.each(statement, func(row *Row) {
		for i := 0; i < count && db.err == nil; i++ {
			row.bound = 0
			fill(i, row)
			row.step()
			sqlite3.Xsqlite3_reset(db.tls, row.statement)
		}
	})
}

// Row takes the values of a statement's parameters, one after another.
type Row struct {
	db        *DB
	statement uintptr
	bound     int32
	buffers   []buffer
}

// step reports whether the statement gave a row.
func (r *Row) step() bool {
	if r.db.err != nil {
		return false
	}
	code := sqlite3.Xsqlite3_step(r.db.tls, r.statement)
	return r.db.check(code) && code == sqlite3.SQLITE_ROW
}

func (r *Row) bind(args []any) {
	for _, arg := range args {
		switch value := arg.(type) {
		case nil:
			r.Null()
		case bool:
			r.Int(libc.BoolInt64(value))
		case int:
			r.Int(int64(value))
		case float64:
			r.Real(value)
		case string:
			r.Text(value)
		default:
			r.db.err = fmt.Errorf("a %T cannot be stored", arg)
		}
	}
}

// Null gives the next parameter no value.
func (r *Row) Null() {
	r.bound++
	r.db.check(sqlite3.Xsqlite3_bind_null(r.db.tls, r.statement, r.bound))
}

// Int sets the next parameter.
func (r *Row) Int(value int64) {
	r.bound++
	r.db.check(sqlite3.Xsqlite3_bind_int64(r.db.tls, r.statement, r.bound, value))
}

// Real sets the next parameter.
func (r *Row) Real(value float64) {
	r.bound++
	r.db.check(sqlite3.Xsqlite3_bind_double(r.db.tls, r.statement, r.bound, value))
}

// static tells the library that a value's memory stays as it is while the statement runs.
const static = 0

// Text sets the next parameter.
func (r *Row) Text(value string) {
	b := &r.buffers[r.bound]
	copy(r.db.reserve(b, len(value)), value)
	r.bound++
	r.db.check(sqlite3.Xsqlite3_bind_text(r.db.tls, r.statement, r.bound, b.address, int32(len(value)), static))
}

// Blob sets the next parameter.
func (r *Row) Blob(value []byte) {
	b := &r.buffers[r.bound]
	copy(r.db.reserve(b, len(value)), value)
	r.bound++
	r.db.check(sqlite3.Xsqlite3_bind_blob(r.db.tls, r.statement, r.bound, b.address, int32(len(value)), static))
}
