#include "bitmap.h"

#include "rootward/dns.h"

#define WINDOW_HEAD_SIZE 2 /* its number and its length */
#define WINDOW_BYTES_MAX 32

static size_t next_window(const rw_bitmap_t *bitmap, size_t at)
{
	return at + WINDOW_HEAD_SIZE + bitmap->bytes[at + 1];
}

bool rw_bitmap_check(const rw_bitmap_t *bitmap)
{
	int previous = -1;
	size_t at = 0;
	for (; at + WINDOW_HEAD_SIZE <= bitmap->size; at = next_window(bitmap, at)) {
		const uint8_t *window = bitmap->bytes + at;
		if (window[0] <= previous || window[1] == 0 || window[1] > WINDOW_BYTES_MAX) {
			return false;
		}
		previous = window[0];
	}
	return at == bitmap->size;
}

bool rw_bitmap_has(const rw_bitmap_t *bitmap, uint16_t type)
{
	unsigned byte = (type & 0xffU) / 8;
	for (size_t at = 0; at < bitmap->size; at = next_window(bitmap, at)) {
		const uint8_t *window = bitmap->bytes + at;
		if (window[0] == type >> 8) {
			return byte < window[1] &&
			       (window[WINDOW_HEAD_SIZE + byte] & 0x80U >> type % 8) != 0;
		}
	}
	return false;
}

bool rw_bitmap_has_data(const rw_bitmap_t *bitmap)
{
	int types = 0;
	for (size_t at = 0; at < bitmap->size; at = next_window(bitmap, at)) {
		for (size_t i = at + WINDOW_HEAD_SIZE; i < next_window(bitmap, at); i++) {
			types += __builtin_popcount(bitmap->bytes[i]);
		}
	}
	return types > rw_bitmap_has(bitmap, RW_TYPE_RRSIG) + rw_bitmap_has(bitmap, RW_TYPE_NSEC) +
			       rw_bitmap_has(bitmap, RW_TYPE_NXNAME);
}

bool rw_bitmap_is_delegation(const rw_bitmap_t *bitmap)
{
	return rw_bitmap_has(bitmap, RW_TYPE_NS) && !rw_bitmap_has(bitmap, RW_TYPE_SOA);
}

bool rw_bitmap_ends_zone(const rw_bitmap_t *bitmap)
{
	return rw_bitmap_is_delegation(bitmap) || rw_bitmap_has(bitmap, RW_TYPE_DNAME);
}
