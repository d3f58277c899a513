/* Writes records with name compression, at offsets that follow a question. */
#pragma once

#include "rootward/message.h"

/* Bounds the search for each label. Names that come later are compressed, but not pointed at. */
#define RW_TARGETS_MAX 64

typedef struct rw_target {
	const uint8_t *name; /* borrowed */
	uint16_t offset;
	uint8_t size;
} rw_target_t;

typedef struct rw_compressor {
	uint8_t *out;
	size_t size;
	size_t capacity;
	size_t base; /* the offset of `out` in a message */
	bool overflowed;
	/* Targets from `hidden_from` up to `hidden_to` are not pointed at. */
	size_t hidden_from;
	size_t hidden_to;
	size_t target_count;
	rw_target_t targets[RW_TARGETS_MAX];
} rw_compressor_t;

/* Without a `qname` the offsets are unknown, and names are written in full. */
void rw_compressor_init(rw_compressor_t *compressor, const uint8_t *qname, uint8_t *out,
			size_t capacity);
/* Returns where in `out` the TTL lies. The record's names must outlive the compressor. */
size_t rw_compressor_put(rw_compressor_t *compressor, const rw_record_t *record);
