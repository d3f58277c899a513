#include "rootward/tap.h"

#include <stdlib.h>

#include "ring.h"

/* A query and its reply take about 300 bytes, so this bridges 14 ms at a million queries a second:
 * a few of the writer's naps. */
#define RING_BYTES (4 << 20)

struct rw_tap {
	rw_ring_t ring;
	_Alignas(RW_CACHE_LINE) rw_counter_t dropped;
	_Alignas(RW_CACHE_LINE) uint8_t bytes[];
};

rw_tap_t *rw_tap_new(void)
{
	size_t memory = rw_ring_memory(RING_BYTES, sizeof(rw_tap_record_t) + UINT16_MAX);
	rw_tap_t *tap = aligned_alloc(RW_CACHE_LINE, sizeof(*tap) + memory);
	if (tap != NULL) {
		/* Touched now, so that a poll loop takes no page fault. */
		memset(tap, 0, sizeof(*tap) + memory);
		rw_ring_init(&tap->ring, tap->bytes, RING_BYTES);
	}
	return tap;
}

void rw_tap_free(rw_tap_t *tap)
{
	free(tap);
}

void rw_tap_copy(rw_tap_t *tap, const rw_tap_note_t *note, const uint8_t *message)
{
	rw_tap_record_t *record = rw_ring_append(&tap->ring, sizeof(*record) + note->size);
	if (record == NULL) {
		rw_counter_add(&tap->dropped, 1);
		return;
	}
	record->note = *note;
	memcpy(record->message, message, note->size);
}

void rw_tap_flush(rw_tap_t *tap)
{
	rw_ring_publish(&tap->ring);
}

const rw_tap_record_t *rw_tap_next(rw_tap_t *tap)
{
	const rw_tap_record_t *record = rw_ring_take(&tap->ring);
	if (record != NULL) {
		return record;
	}
	rw_ring_release(&tap->ring);
	return rw_ring_poll(&tap->ring) ? rw_ring_take(&tap->ring) : NULL;
}

uint64_t rw_tap_dropped(const rw_tap_t *tap)
{
	return rw_counter_get(&tap->dropped);
}
