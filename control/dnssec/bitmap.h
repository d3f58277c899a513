/* The type bitmap of NSEC and NSEC3 (RFC 4034 section 4.1.2), and what it says of its name. */
#pragma once

#include "rootward/base.h"

/* It borrows its bytes. An empty one is that of an empty non-terminal. */
typedef struct rw_bitmap {
	const uint8_t *bytes;
	size_t size;
} rw_bitmap_t;

/* The other functions take only bitmaps that pass this check. */
bool rw_bitmap_check(const rw_bitmap_t *bitmap);
bool rw_bitmap_has(const rw_bitmap_t *bitmap, uint16_t type);
/* Whether it has any type but those that a denial itself brings. */
bool rw_bitmap_has_data(const rw_bitmap_t *bitmap);
/* The parent's side of a zone cut. */
bool rw_bitmap_is_delegation(const rw_bitmap_t *bitmap);
/* A delegation or a DNAME: the zone cannot speak of names beneath it (RFC 6840 section 4.1). */
bool rw_bitmap_ends_zone(const rw_bitmap_t *bitmap);
