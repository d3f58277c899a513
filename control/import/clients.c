#include "clients.h"

/* A binary trie whose first step picks the family. Sets share their branches. */
struct rw_clients {
	const rw_clients_t *half[2];
};

static const rw_clients_t all = {{&all, &all}};

const rw_clients_t *rw_clients_all(void)
{
	return &all;
}

static const rw_clients_t *join(rw_arena_t *arena, const rw_clients_t *low,
				const rw_clients_t *high)
{
	/* Taken even if it is not needed, so that the arena's limit bounds time too. */
	const rw_clients_t *set = rw_arena_copy(arena, &(rw_clients_t){{low, high}}, sizeof(*set));
	return low == high && (low == NULL || low == &all) ? low : set;
}

static const rw_clients_t *on_side(rw_arena_t *arena, const rw_clients_t *set, bool high)
{
	return high ? join(arena, NULL, set) : join(arena, set, NULL);
}

const rw_clients_t *rw_clients_of(rw_arena_t *arena, const rw_prefix_t *prefix)
{
	const rw_clients_t *set = &all;
	for (unsigned bit = prefix->length; bit-- > 0;) {
		set = on_side(arena, set, (prefix->addr.bytes[bit / 8] & 0x80 >> bit % 8) != 0);
	}
	return on_side(arena, set, prefix->addr.family == AF_INET6);
}

const rw_clients_t *rw_clients_combine(rw_arena_t *arena, const rw_clients_t *a,
				       rw_set_operation_t operation, const rw_clients_t *b)
{
	if (arena->exhausted) {
		return NULL;
	}
	if (b == NULL) {
		return operation == RW_INTERSECT ? NULL : a;
	}
	if (a == NULL) {
		return operation == RW_UNITE ? b : NULL;
	}
	if (b == &all) {
		const rw_clients_t *results[] = {[RW_UNITE] = b, [RW_INTERSECT] = a, NULL};
		return results[operation];
	}
	return join(arena, rw_clients_combine(arena, a->half[0], operation, b->half[0]),
		    rw_clients_combine(arena, a->half[1], operation, b->half[1]));
}

static void visit_within(const rw_clients_t *set, rw_prefix_t prefix, rw_prefix_fn *visit,
			 void *context)
{
	if (set == &all) {
		visit(&prefix, context);
	} else if (set != NULL) {
		unsigned bit = prefix.length++;
		visit_within(set->half[0], prefix, visit, context);
		prefix.addr.bytes[bit / 8] |= 0x80 >> bit % 8;
		visit_within(set->half[1], prefix, visit, context);
	}
}

void rw_clients_each(const rw_clients_t *set, rw_prefix_fn *visit, void *context)
{
	if (set != NULL) {
		visit_within(set->half[0], (rw_prefix_t){.addr.family = AF_INET}, visit, context);
		visit_within(set->half[1], (rw_prefix_t){.addr.family = AF_INET6}, visit, context);
	}
}
