/* S3-FIFO over a log of segments. New entries join the probation queue. When memory runs short the
 * oldest segment is emptied: entries that were used move to the main queue, and the rest go. */
#include "shard.h"

#include "rootward/rcu.h"

enum {
	/* Probation gives way while it has more than a tenth of the segments, as in S3-FIFO. */
	PROBATION_PARTS = 10,
	/* A thirty-second is kept free or retired, to serve puts while a grace period runs. */
	RESERVE_PARTS = 32,
	RESERVE_LEAST = 8,
	RESERVE_MOST = 64,
	/* A segment that would yield less than an eighth is requeued whole, without copying. */
	YIELD_PARTS = 8,
	/* While a sixth of memory is dead entries, compacting makes room and nothing is evicted.
	 * That is more than the least yield, so some segment is always worth it. */
	DEAD_PARTS = 6,
	/* A put looks through one segment, and this many times its own size more. So the reserve
	 * lasts for a whole round of the clock, even when every entry was used. */
	WORK_FACTOR = 128,
};

static void list_push(rw_segment_list_t *list, rw_segment_t *segment)
{
	STAILQ_INSERT_TAIL(&list->segments, segment, link);
	list->count++;
}

static rw_segment_t *list_pop(rw_segment_list_t *list)
{
	rw_segment_t *segment = STAILQ_FIRST(&list->segments);
	STAILQ_REMOVE_HEAD(&list->segments, link);
	list->count--;
	return segment;
}

static void queue_push(rw_queue_t *queue, rw_segment_t *segment)
{
	segment->queue = queue;
	queue->dead_bytes += segment->dead_bytes;
	list_push(&queue->closed, segment);
}

static void queue_drop_oldest(rw_queue_t *queue)
{
	queue->dead_bytes -= list_pop(&queue->closed)->dead_bytes;
}

void rw_shard_init(rw_shard_t *shard, const rw_store_t *store, size_t number)
{
	size_t reserve = RW_MAX(store->shard_segments / RESERVE_PARTS, RESERVE_LEAST);
	*shard = (rw_shard_t){
		.lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
		.store = store,
		.number = number,
		.untouched = store->shard_segments,
		.reserve = RW_MIN(reserve, RESERVE_MOST),
	};
	STAILQ_INIT(&shard->probation.closed.segments);
	STAILQ_INIT(&shard->main.closed.segments);
	STAILQ_INIT(&shard->retired.segments);
	STAILQ_INIT(&shard->reusable.segments);
}

void rw_shard_deinit(rw_shard_t *shard)
{
	pthread_mutex_destroy(&shard->lock);
}

static size_t footprint_of(const rw_store_t *store, size_t entry_size)
{
	size_t unit_mask = ((size_t)1 << store->index.unit_shift) - 1;
	return (RW_MAX(entry_size, RW_FOOTPRINT_LEAST) + unit_mask) & ~unit_mask;
}

static size_t footprint(const rw_store_t *store, const rw_entry_t *entry)
{
	return footprint_of(store, rw_entry_size(entry));
}

static rw_entry_t *entry_at(const rw_store_t *store, const rw_segment_t *segment, size_t offset)
{
	size_t number = segment - store->segments;
	return (rw_entry_t *)(store->segment_bytes + number * store->segment_size + offset);
}

static rw_segment_t *segment_of(const rw_store_t *store, const rw_entry_t *entry)
{
	size_t offset = (const uint8_t *)entry - store->segment_bytes;
	return &store->segments[offset / store->segment_size];
}

/* The next live entry from `*offset` on, or NULL. */
static rw_entry_t *next_live(const rw_store_t *store, const rw_segment_t *segment, size_t *offset)
{
	while (*offset < segment->filled) {
		rw_entry_t *entry = entry_at(store, segment, *offset);
		*offset += footprint(store, entry);
		if (!rw_entry_is_marked(entry, RW_MARK_DEAD)) {
			return entry;
		}
	}
	return NULL;
}

static size_t free_segments(const rw_shard_t *shard)
{
	return shard->untouched + shard->reusable.count;
}

static void collect_retired(rw_shard_t *shard)
{
	while (shard->retired.count > 0 &&
	       rw_rcu_grace_is_over(STAILQ_FIRST(&shard->retired.segments)->grace)) {
		list_push(&shard->reusable, list_pop(&shard->retired));
	}
}

static rw_segment_t *take_segment(rw_shard_t *shard)
{
	if (shard->reusable.count > 0) {
		return list_pop(&shard->reusable);
	}
	const rw_store_t *store = shard->store;
	size_t round = store->shard_segments - shard->untouched--;
	return &store->segments[round * store->shard_count + shard->number];
}

static bool fits_open(const rw_shard_t *shard, const rw_queue_t *queue, size_t size)
{
	return queue->open != NULL && queue->open->filled + size <= shard->store->segment_size;
}

/* The caller knows that it fits, or that a segment is free. */
static rw_entry_t *append(rw_shard_t *shard, rw_queue_t *queue, size_t size)
{
	if (!fits_open(shard, queue, size)) {
		if (queue->open != NULL) {
			queue_push(queue, queue->open);
		}
		queue->open = take_segment(shard);
		*queue->open = (rw_segment_t){.queue = queue};
	}
	rw_entry_t *entry = entry_at(shard->store, queue->open, queue->open->filled);
	queue->open->filled += size;
	shard->stats.used_bytes += size;
	shard->stats.entries++;
	return entry;
}

/* Returns the marks that it had. Readers who still hold it can claim it no more. */
static uint8_t bury(rw_shard_t *shard, rw_entry_t *entry)
{
	size_t size = footprint(shard->store, entry);
	rw_segment_t *segment = segment_of(shard->store, entry);
	segment->dead_bytes += size;
	if (segment != segment->queue->open) {
		segment->queue->dead_bytes += size;
	}
	shard->stats.used_bytes -= size;
	shard->stats.entries--;
	return __atomic_fetch_or(rw_entry_marks(entry), RW_MARK_DEAD | RW_MARK_CLAIMED,
				 __ATOMIC_RELAXED);
}

static bool remove_key(rw_shard_t *shard, const rw_key_t *key, bool leave_ghost)
{
	rw_slot_t slot;
	rw_entry_t *entry = rw_index_find(&shard->store->index, key, &slot);
	if (entry == NULL) {
		return false;
	}
	rw_index_clear(&shard->store->index, slot, key->hash, leave_ghost);
	bury(shard, entry);
	return true;
}

/* How one segment is emptied. Compacting keeps every live entry, with its standing. */
typedef struct pass {
	rw_queue_t *from, *to;
	bool compacting;
} pass_t;

static pass_t plan_pass(rw_shard_t *shard)
{
	const rw_store_t *store = shard->store;
	rw_queue_t *probation = &shard->probation, *main = &shard->main;
	size_t memory = store->shard_segments * store->segment_size;
	if (probation->dead_bytes + main->dead_bytes > memory / DEAD_PARTS) {
		/* Compares their shares of dead bytes. */
		bool in_main = (unsigned __int128)main->dead_bytes * probation->closed.count >=
			       (unsigned __int128)probation->dead_bytes * main->closed.count;
		rw_queue_t *queue = in_main && main->closed.count > 0 ? main : probation;
		return (pass_t){queue, queue, true};
	}
	bool from_probation = probation->closed.count > store->shard_segments / PROBATION_PARTS;
	return (pass_t){from_probation ? probation : main, main, false};
}

static bool survives(const pass_t *pass, rw_entry_t *entry)
{
	return pass->compacting || rw_entry_is_marked(entry, RW_MARK_USED);
}

static bool is_worth_emptying(const rw_store_t *store, const pass_t *pass,
			      const rw_segment_t *segment)
{
	size_t yield = segment->dead_bytes, offset = 0;
	for (rw_entry_t *entry; (entry = next_live(store, segment, &offset)) != NULL;) {
		yield += survives(pass, entry) ? 0 : footprint(store, entry);
	}
	return yield * YIELD_PARTS >= segment->filled;
}

static void forget_uses(const rw_store_t *store, const rw_segment_t *segment)
{
	size_t offset = 0;
	for (rw_entry_t *entry; (entry = next_live(store, segment, &offset)) != NULL;) {
		__atomic_fetch_and(rw_entry_marks(entry), ~RW_MARK_USED, __ATOMIC_RELAXED);
	}
}

static void prefetch_buckets(const rw_store_t *store, const rw_segment_t *segment)
{
	size_t offset = 0;
	for (rw_entry_t *entry; (entry = next_live(store, segment, &offset)) != NULL;) {
		size_t home = rw_index_home(&store->index, rw_entry_key(entry).hash);
		__builtin_prefetch(&store->index.buckets[home], 1, 2);
	}
}

static void move_entry(rw_shard_t *shard, const pass_t *pass, const rw_key_t *key)
{
	rw_slot_t slot;
	rw_entry_t *entry = rw_index_find(&shard->store->index, key, &slot);
	rw_item_t item = rw_entry_item(entry);
	rw_entry_t *copy = append(shard, pass->to, footprint(shard->store, entry));
	uint8_t marks = bury(shard, entry);
	rw_entry_write(copy, key, &item, pass->compacting ? marks : marks & ~RW_MARK_USED);
	rw_index_set(&shard->store->index, slot, key->hash, copy);
}

/* The survivors take at most one free segment. */
static void empty_segment(rw_shard_t *shard, const pass_t *pass, const rw_segment_t *segment)
{
	prefetch_buckets(shard->store, segment);
	size_t offset = 0;
	for (rw_entry_t *entry; (entry = next_live(shard->store, segment, &offset)) != NULL;) {
		rw_key_t key = rw_entry_key(entry);
		if (survives(pass, entry)) {
			move_entry(shard, pass, &key);
		} else {
			remove_key(shard, &key, pass->from == &shard->probation);
			shard->stats.evictions++;
		}
	}
}

static void reclaim_oldest(rw_shard_t *shard)
{
	pass_t pass = plan_pass(shard);
	rw_segment_t *segment = STAILQ_FIRST(&pass.from->closed.segments);
	if (is_worth_emptying(shard->store, &pass, segment)) {
		empty_segment(shard, &pass, segment);
		queue_drop_oldest(pass.from);
		segment->grace = rw_rcu_request_grace();
		list_push(&shard->retired, segment);
		return;
	}
	if (!pass.compacting) {
		forget_uses(shard->store, segment);
	}
	queue_drop_oldest(pass.from);
	queue_push(pass.to, segment);
}

/* Survivors may not eat the half of the reserve that puts need until the retired return. */
static bool should_reclaim(const rw_shard_t *shard)
{
	size_t free = free_segments(shard), retired = shard->retired.count;
	return free + retired < shard->reserve && (retired == 0 || free > shard->reserve / 2);
}

static void refill_reserve(rw_shard_t *shard, size_t put_size)
{
	collect_retired(shard);
	size_t passes = 1 + put_size * WORK_FACTOR / shard->store->segment_size;
	for (; passes > 0 && should_reclaim(shard); passes--) {
		reclaim_oldest(shard);
	}
}

static bool put(rw_shard_t *shard, const rw_key_t *key, const rw_item_t *item, size_t size)
{
	const rw_index_t *index = &shard->store->index;
	rw_slot_t slot;
	bool is_ghost = false;
	rw_entry_t *old = rw_index_find(index, key, &slot);
	if (old == NULL && !rw_index_find_vacancy(index, key->hash, &slot, &is_ghost)) {
		return false;
	}
	rw_queue_t *queue = is_ghost ? &shard->main : &shard->probation;
	if (old != NULL) {
		queue = segment_of(shard->store, old)->queue;
	}
	/* The last free segment is for survivors, or no room could ever be made again. */
	if (!fits_open(shard, queue, size) && free_segments(shard) <= 1) {
		return false;
	}
	rw_entry_t *entry = append(shard, queue, size);
	rw_entry_write(entry, key, item, old != NULL ? bury(shard, old) & RW_MARK_USED : 0);
	rw_index_set(index, slot, key->hash, entry);
	return true;
}

bool rw_shard_put(rw_shard_t *shard, const rw_key_t *key, const rw_item_t *item)
{
	size_t size = footprint_of(shard->store, rw_entry_size_for(key->name_size, item->size));
	bool stored = false;
	pthread_mutex_lock(&shard->lock);
	if (size <= shard->store->segment_size) {
		refill_reserve(shard, size);
		stored = put(shard, key, item, size);
	}
	if (stored) {
		shard->stats.insertions++;
	} else {
		remove_key(shard, key, false);
		shard->stats.refusals++;
	}
	pthread_mutex_unlock(&shard->lock);
	return stored;
}

bool rw_shard_remove(rw_shard_t *shard, const rw_key_t *key)
{
	pthread_mutex_lock(&shard->lock);
	bool removed = remove_key(shard, key, false);
	pthread_mutex_unlock(&shard->lock);
	return removed;
}

void rw_shard_add_stats(rw_shard_t *shard, rw_cache_stats_t *sum)
{
	pthread_mutex_lock(&shard->lock);
	collect_retired(shard);
	sum->used_bytes += shard->stats.used_bytes;
	sum->retired_bytes += shard->retired.count * shard->store->segment_size;
	sum->entries += shard->stats.entries;
	sum->insertions += shard->stats.insertions;
	sum->evictions += shard->stats.evictions;
	sum->refusals += shard->stats.refusals;
	pthread_mutex_unlock(&shard->lock);
}
