#include "rootward/sampler.h"

#include "rootward/hash.h"

void rw_sampler_take(rw_sampler_t *sampler, const uint8_t *name, const rw_addr_t *client)
{
	/* Equal gaps would see only a part of any traffic that repeats itself. */
	uint64_t spread = __atomic_load_n(&sampler->spread, __ATOMIC_RELAXED);
	uint64_t random = rw_hash((const uint8_t *)&sampler->seen, sizeof(sampler->seen), 0);
	sampler->due = sampler->seen + random % (spread + 1);

	uint64_t written = sampler->written;
	if (written - __atomic_load_n(&sampler->read, __ATOMIC_ACQUIRE) == RW_SAMPLER_SLOTS) {
		sampler->due += RW_SAMPLER_SLOTS;
		return;
	}
	rw_sample_t *sample = &sampler->slots[written % RW_SAMPLER_SLOTS];
	sample->client = *client;
	rw_name_copy(sample->name, name);
	__atomic_store_n(&sampler->written, written + 1, __ATOMIC_RELEASE);
}

void rw_sampler_drain(rw_sampler_t *sampler, rw_sample_fn *visit, void *context)
{
	uint64_t count = __atomic_load_n(&sampler->written, __ATOMIC_ACQUIRE) - sampler->read;
	uint64_t queries = __atomic_load_n(&sampler->seen, __ATOMIC_RELAXED) - sampler->accounted;
	for (uint64_t i = 0; i < count; i++) {
		/* Whole numbers that add up to `queries`. */
		uint64_t weight = queries * (i + 1) / count - queries * i / count;
		visit(context, &sampler->slots[(sampler->read + i) % RW_SAMPLER_SLOTS], weight);
	}
	sampler->accounted += count > 0 ? queries : 0;
	uint64_t mean_gap = queries / (RW_SAMPLER_SLOTS / 2);
	__atomic_store_n(&sampler->spread, 2 * mean_gap, __ATOMIC_RELAXED);
	__atomic_store_n(&sampler->read, sampler->read + count, __ATOMIC_RELEASE);
}
