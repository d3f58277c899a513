/* Some of one front's queries, for `ctl top`: a small ring from that front to one reader. It exists
 * only while somebody watches. Nothing here blocks, locks or allocates. */
#pragma once

#include "rootward/addr.h"
#include "rootward/layer.h"
#include "rootward/name.h"

RW_LAYER(RW_LAYER_RESPOND);

#define RW_SAMPLER_SLOTS 256

typedef struct rw_sample {
	rw_addr_t client;
	uint8_t name[RW_NAME_MAX];
} rw_sample_t;

/* All zeros is an empty one that takes every query. */
typedef struct rw_sampler {
	/* The front writes these. */
	uint64_t seen;
	uint64_t due; /* the value of `seen` at which it takes the next */
	uint64_t written;
	rw_sample_t slots[RW_SAMPLER_SLOTS];
	/* The reader writes these. */
	uint64_t read;
	uint64_t accounted; /* `seen` at the latest drain */
	uint64_t spread;    /* the gaps between samples are random, up to this */
} rw_sampler_t;

/* The front. */
void rw_sampler_take(rw_sampler_t *sampler, const uint8_t *name, const rw_addr_t *client);

static inline void rw_sampler_offer(rw_sampler_t *sampler, const uint8_t *name,
				    const rw_addr_t *client)
{
	uint64_t seen = sampler->seen;
	__atomic_store_n(&sampler->seen, seen + 1, __ATOMIC_RELAXED);
	if (seen >= sampler->due) {
		rw_sampler_take(sampler, name, client);
	}
}

/* The reader, at even intervals. Shows each sample with the number of queries that it stands for,
 * and sets the gaps so that the same traffic would fill half the ring. */
typedef void rw_sample_fn(void *context, const rw_sample_t *sample, uint64_t weight);
void rw_sampler_drain(rw_sampler_t *sampler, rw_sample_fn *visit, void *context);
