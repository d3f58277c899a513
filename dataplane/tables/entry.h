/* A cache entry: a header, the name, one byte of marks, and the value. Once it is published, only
 * its marks change. They lie just before the value, so that an item leads to them. */
#pragma once

#include "rootward/cache.h"

enum rw_mark {
	RW_MARK_USED = 1,
	RW_MARK_CLAIMED = 2,
	RW_MARK_DEAD = 4, /* the index no longer leads here */
};

typedef struct rw_entry {
	uint32_t stored, expires;
	uint32_t value_size : 24, kind : 8;
	uint16_t type;
	uint8_t name_size;
	uint8_t name[];
} rw_entry_t;

static inline size_t rw_entry_size_for(size_t name_size, size_t value_size)
{
	return offsetof(rw_entry_t, name) + name_size + 1 + value_size;
}

static inline size_t rw_entry_size(const rw_entry_t *entry)
{
	return rw_entry_size_for(entry->name_size, entry->value_size);
}

static inline uint8_t *rw_entry_marks(rw_entry_t *entry)
{
	return entry->name + entry->name_size;
}

static inline bool rw_entry_is_marked(rw_entry_t *entry, enum rw_mark mark)
{
	return (__atomic_load_n(rw_entry_marks(entry), __ATOMIC_RELAXED) & mark) != 0;
}

/* Most names take two comparisons of a fixed size, which cost less than a call of memcmp. */
RW_INLINE bool rw_entry_has_name(const rw_entry_t *entry, const uint8_t *name, size_t size)
{
	enum { BLOCK = 16, WORD = 8 };
	const uint8_t *own = entry->name;
	if (size < BLOCK) {
		return rw_unlikely(size < WORD)
			       ? memcmp(own, name, size) == 0
			       : memcmp(own, name, WORD) == 0 &&
					 memcmp(own + size - WORD, name + size - WORD, WORD) == 0;
	}
	for (size_t at = 0; at < size - BLOCK; at += BLOCK) {
		if (memcmp(own + at, name + at, BLOCK) != 0) {
			return false;
		}
	}
	return memcmp(own + size - BLOCK, name + size - BLOCK, BLOCK) == 0;
}

RW_INLINE bool rw_entry_has_key(const rw_entry_t *entry, const rw_key_t *key)
{
	return entry->name_size == key->name_size && entry->type == key->type &&
	       entry->kind == key->kind && rw_entry_has_name(entry, key->name, key->name_size);
}

static inline rw_key_t rw_entry_key(const rw_entry_t *entry)
{
	return rw_key_make(entry->kind, entry->name, entry->name_size, entry->type);
}

static inline rw_item_t rw_entry_item(rw_entry_t *entry)
{
	return (rw_item_t){rw_entry_marks(entry) + 1, entry->value_size, entry->stored,
			   entry->expires};
}

static inline void rw_entry_write(rw_entry_t *entry, const rw_key_t *key, const rw_item_t *item,
				  uint8_t marks)
{
	*entry = (rw_entry_t){item->stored, item->expires, item->size,
			      key->kind,    key->type,	   key->name_size};
	memcpy(entry->name, key->name, key->name_size);
	*rw_entry_marks(entry) = marks;
	if (item->size > 0) {
		memcpy(rw_entry_marks(entry) + 1, item->value, item->size);
	}
}
