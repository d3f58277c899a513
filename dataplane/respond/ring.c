#include "ring.h"

/* Each record follows a word that holds the distance to the next such word. */
typedef uint64_t stride_t;

static size_t stride_of(size_t size)
{
	return sizeof(stride_t) + RW_ROUND_UP(size, sizeof(stride_t));
}

static stride_t *position(const rw_ring_side_t *side)
{
	return (stride_t *)(side->bytes + (side->at & (side->capacity - 1)));
}

size_t rw_ring_memory(size_t capacity, size_t record_max)
{
	return capacity + RW_ROUND_UP(stride_of(record_max), RW_CACHE_LINE);
}

void rw_ring_init(rw_ring_t *ring, uint8_t *bytes, size_t capacity)
{
	rw_ring_side_t side = {.bytes = bytes, .capacity = capacity};
	*ring = (rw_ring_t){.producer = side, .consumer = side};
}

void *rw_ring_append(rw_ring_t *ring, size_t size)
{
	rw_ring_side_t *side = &ring->producer;
	size_t stride = stride_of(size);
	if (side->at + stride > side->limit) {
		side->limit = __atomic_load_n(&ring->consumed, __ATOMIC_ACQUIRE) + side->capacity;
		if (side->at + stride > side->limit) {
			return NULL;
		}
	}
	stride_t *word = position(side);
	*word = stride;
	side->at += stride;
	return word + 1;
}

/* Publishing and polling are sequentially consistent, so that a caller can order them against a
 * flag that says who sleeps. */
bool rw_ring_publish(rw_ring_t *ring)
{
	rw_ring_side_t *side = &ring->producer;
	if (side->shown == side->at) {
		return false;
	}
	side->shown = side->at;
	__atomic_store_n(&ring->produced, side->at, __ATOMIC_SEQ_CST);
	return true;
}

bool rw_ring_poll(rw_ring_t *ring)
{
	ring->consumer.limit = __atomic_load_n(&ring->produced, __ATOMIC_SEQ_CST);
	return ring->consumer.at != ring->consumer.limit;
}

const void *rw_ring_take(rw_ring_t *ring)
{
	rw_ring_side_t *side = &ring->consumer;
	if (side->at == side->limit) {
		return NULL;
	}
	const stride_t *word = position(side);
	side->at += *word;
	return word + 1;
}

void rw_ring_release(rw_ring_t *ring)
{
	rw_ring_side_t *side = &ring->consumer;
	if (side->shown != side->at) {
		side->shown = side->at;
		__atomic_store_n(&ring->consumed, side->at, __ATOMIC_RELEASE);
	}
}
