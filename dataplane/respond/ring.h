/* A ring of records of any size, between one producer and one consumer. Each side keeps its own
 * position and a copy of the other's, so the shared lines move once per batch. A record that
 * starts near the end runs on into spare memory there, and so is always in one piece. */
#pragma once

#include "rootward/base.h"

typedef struct rw_ring_side {
	_Alignas(RW_CACHE_LINE) uint8_t *bytes;
	size_t capacity;
	uint64_t at;	/* in bytes since the start */
	uint64_t shown; /* how much of that the other side was told */
	uint64_t limit; /* how far this side may go, when it last looked */
} rw_ring_side_t;

typedef struct rw_ring {
	rw_ring_side_t producer, consumer;
	_Alignas(RW_CACHE_LINE) uint64_t produced;
	_Alignas(RW_CACHE_LINE) uint64_t consumed;
} rw_ring_t;

/* `capacity` is a power of two. The ring borrows rw_ring_memory() bytes, aligned to a line. */
size_t rw_ring_memory(size_t capacity, size_t record_max);
void rw_ring_init(rw_ring_t *ring, uint8_t *bytes, size_t capacity);

/* The producer. A record is aligned to 8 bytes; NULL when the ring is full. */
void *rw_ring_append(rw_ring_t *ring, size_t size);
/* Shows what was appended. False if that was nothing. */
bool rw_ring_publish(rw_ring_t *ring);

/* The consumer. Makes a batch of all that was published; false if there is nothing to take. */
bool rw_ring_poll(rw_ring_t *ring);
/* The next record of the batch, or NULL. It is valid until it is released. */
const void *rw_ring_take(rw_ring_t *ring);
void rw_ring_release(rw_ring_t *ring);
