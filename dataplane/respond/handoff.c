#include "rootward/handoff.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "ring.h"
#include "rootward/answer.h"
#include "rootward/hash.h"
#include "rootward/region.h"

/* Rings shrink as pairs multiply, to stay within this much each way until they reach their least
 * size. The largest holds some thousands of requests: a resolver thread's work for a time slice. */
#define DIRECTION_BUDGET (8U << 20)
#define RING_MOST (1U << 20)
#define REQUEST_RING_LEAST (32U << 10)
#define OUTCOME_RING_LEAST (128U << 10)

typedef struct request_record {
	rw_addr_t client;
	uint16_t qtype, flags, ticket_size;
	_Alignas(8) uint8_t bytes[]; /* the ticket, then the name */
} request_record_t;

typedef struct outcome_record {
	uint32_t packed_size, age;
	uint16_t ticket_size;
	_Alignas(8) uint8_t bytes[]; /* the ticket, then the packed answer */
} outcome_record_t;

#define REQUEST_MAX (sizeof(request_record_t) + RW_TICKET_MAX + RW_NAME_MAX)
#define OUTCOME_MAX (sizeof(outcome_record_t) + RW_TICKET_MAX + RW_PACKED_MAX)
_Static_assert(OUTCOME_MAX < OUTCOME_RING_LEAST, "an empty ring takes any outcome");

struct rw_end {
	_Alignas(RW_CACHE_LINE) rw_end_t *peers;
	size_t peer_count;
	size_t index; /* of its ring in each peer's inbox */
	size_t turn;  /* the peer that is being read */
	/* Peers read this line. */
	_Alignas(RW_CACHE_LINE) rw_ring_t *inbox; /* one ring from each peer */
	int fd;
	bool dozing;
};

struct rw_handoff {
	rw_region_t region; /* the ends, the rings, and the bytes of the rings */
	rw_end_t *ends;	    /* the fronts, then the backs */
	size_t fronts, opened;
};

/* One side's ends, and the rings that lead to them. */
typedef struct side {
	size_t count, peer_count;
	size_t ring_capacity, ring_memory;
} side_t;

static side_t plan_side(size_t count, size_t peer_count, size_t ring_least, size_t record_max)
{
	size_t capacity = RING_MOST;
	while (capacity > ring_least && capacity * count * peer_count > DIRECTION_BUDGET) {
		capacity /= 2;
	}
	return (side_t){count, peer_count, capacity, rw_ring_memory(capacity, record_max)};
}

static size_t side_memory(const side_t *side)
{
	return side->count * side->peer_count * (sizeof(rw_ring_t) + side->ring_memory);
}

static bool open_side(rw_handoff_t *handoff, const side_t *side, rw_end_t *peers, uint8_t *memory,
		      rw_error_t *error)
{
	rw_ring_t *rings = (rw_ring_t *)memory;
	size_t ring_count = side->count * side->peer_count;
	uint8_t *bytes = (uint8_t *)(rings + ring_count);
	for (size_t i = 0; i < ring_count; i++) {
		rw_ring_init(&rings[i], bytes + i * side->ring_memory, side->ring_capacity);
	}
	for (size_t i = 0; i < side->count; i++) {
		int fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
		if (fd < 0) {
			return rw_fail(error, "cannot make an eventfd: %s", strerror(errno));
		}
		handoff->ends[handoff->opened++] = (rw_end_t){
			.peers = peers,
			.inbox = rings + i * side->peer_count,
			.peer_count = side->peer_count,
			.index = i,
			.fd = fd,
		};
	}
	return true;
}

static bool open_sides(rw_handoff_t *handoff, size_t fronts, size_t backs, rw_error_t *error)
{
	side_t front = plan_side(fronts, backs, OUTCOME_RING_LEAST, OUTCOME_MAX);
	side_t back = plan_side(backs, fronts, REQUEST_RING_LEAST, REQUEST_MAX);
	size_t front_at = (fronts + backs) * sizeof(rw_end_t);
	size_t back_at = front_at + side_memory(&front);
	if (!rw_region_map(&handoff->region, back_at + side_memory(&back), error)) {
		return false;
	}
	uint8_t *memory = handoff->region.bytes;
	handoff->ends = (rw_end_t *)memory;
	handoff->fronts = fronts;
	return open_side(handoff, &front, handoff->ends + fronts, memory + front_at, error) &&
	       open_side(handoff, &back, handoff->ends, memory + back_at, error);
}

rw_handoff_t *rw_handoff_new(size_t fronts, size_t backs, rw_error_t *error)
{
	if (fronts == 0 || backs == 0 || fronts > UINT16_MAX || backs > UINT16_MAX) {
		rw_fail(error, "cannot join %zu client threads to %zu resolver threads", fronts,
			backs);
		return NULL;
	}
	rw_handoff_t *handoff = calloc(1, sizeof(*handoff));
	if (handoff == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	if (!open_sides(handoff, fronts, backs, error)) {
		rw_handoff_free(handoff);
		return NULL;
	}
	return handoff;
}

void rw_handoff_free(rw_handoff_t *handoff)
{
	if (handoff == NULL) {
		return;
	}
	for (size_t i = 0; i < handoff->opened; i++) {
		close(handoff->ends[i].fd);
	}
	rw_region_unmap(&handoff->region);
	free(handoff);
}

rw_end_t *rw_handoff_front(rw_handoff_t *handoff, size_t index)
{
	return &handoff->ends[index];
}

rw_end_t *rw_handoff_back(rw_handoff_t *handoff, size_t index)
{
	return &handoff->ends[handoff->fronts + index];
}

static rw_ring_t *ring_to(const rw_end_t *end, size_t peer)
{
	return &end->peers[peer].inbox[end->index];
}

/* Takes a batch from each peer in turn, so that a busy one cannot starve the rest. */
static const void *next_record(rw_end_t *end)
{
	const void *record = rw_ring_take(&end->inbox[end->turn]);
	for (size_t tried = 0; record == NULL && tried < end->peer_count; tried++) {
		rw_ring_release(&end->inbox[end->turn]);
		end->turn = end->turn + 1 < end->peer_count ? end->turn + 1 : 0;
		rw_ring_poll(&end->inbox[end->turn]);
		record = rw_ring_take(&end->inbox[end->turn]);
	}
	return record;
}

/* Returns the end of the copy. `from` may be NULL if there is nothing to copy. */
static uint8_t *append(uint8_t *to, const uint8_t *from, size_t size)
{
	return size > 0 ? mempcpy(to, from, size) : to;
}

bool rw_end_send_request(rw_end_t *front, const rw_request_t *request)
{
	size_t name_size = rw_name_size(request->qname);
	size_t back = (rw_hash(request->qname, name_size, 0) >> 32) * front->peer_count >> 32;
	size_t size = sizeof(request_record_t) + request->ticket_size + name_size;
	request_record_t *record =
		size <= REQUEST_MAX ? rw_ring_append(ring_to(front, back), size) : NULL;
	if (record == NULL) {
		return false;
	}
	*record = (request_record_t){request->client, request->qtype, request->flags,
				     request->ticket_size};
	append(append(record->bytes, request->ticket, request->ticket_size), request->qname,
	       name_size);
	return true;
}

bool rw_end_next_request(rw_end_t *back, rw_request_t *request)
{
	const request_record_t *record = next_record(back);
	if (record == NULL) {
		return false;
	}
	*request = (rw_request_t){
		.qname = record->bytes + record->ticket_size,
		.ticket = record->bytes,
		.client = record->client,
		.qtype = record->qtype,
		.ticket_size = record->ticket_size,
		.flags = record->flags,
		.front = (uint16_t)back->turn,
	};
	return true;
}

bool rw_end_send_outcome(rw_end_t *back, size_t front, const rw_outcome_t *outcome)
{
	size_t size = sizeof(outcome_record_t) + outcome->ticket_size + outcome->packed_size;
	outcome_record_t *record =
		size <= OUTCOME_MAX ? rw_ring_append(ring_to(back, front), size) : NULL;
	if (record == NULL) {
		return false;
	}
	*record = (outcome_record_t){outcome->packed_size, outcome->age, outcome->ticket_size};
	append(append(record->bytes, outcome->ticket, outcome->ticket_size), outcome->packed,
	       outcome->packed_size);
	return true;
}

bool rw_end_next_outcome(rw_end_t *front, rw_outcome_t *outcome)
{
	const outcome_record_t *record = next_record(front);
	if (record == NULL) {
		return false;
	}
	*outcome = (rw_outcome_t){
		.ticket = record->bytes,
		.packed = record->bytes + record->ticket_size,
		.packed_size = record->packed_size,
		.age = record->age,
		.ticket_size = record->ticket_size,
	};
	return true;
}

/* A sender publishes and then reads `dozing`; a sleeper sets `dozing` and then polls. All four are
 * sequentially consistent, so at least one of them sees the other. */
void rw_end_flush(rw_end_t *end)
{
	rw_ring_release(&end->inbox[end->turn]);
	for (size_t i = 0; i < end->peer_count; i++) {
		rw_end_t *peer = &end->peers[i];
		if (rw_ring_publish(ring_to(end, i)) &&
		    __atomic_load_n(&peer->dozing, __ATOMIC_SEQ_CST) &&
		    __atomic_exchange_n(&peer->dozing, false, __ATOMIC_SEQ_CST)) {
			rw_end_interrupt(peer);
		}
	}
}

int rw_end_fd(const rw_end_t *end)
{
	return end->fd;
}

bool rw_end_doze(rw_end_t *end)
{
	__atomic_store_n(&end->dozing, true, __ATOMIC_SEQ_CST);
	for (size_t i = 0; i < end->peer_count; i++) {
		if (rw_ring_poll(&end->inbox[i])) {
			__atomic_store_n(&end->dozing, false, __ATOMIC_RELAXED);
			return false;
		}
	}
	return true;
}

void rw_end_wake(rw_end_t *end)
{
	__atomic_store_n(&end->dozing, false, __ATOMIC_RELAXED);
	eventfd_t count;
	eventfd_read(end->fd, &count);
}

void rw_end_interrupt(rw_end_t *end)
{
	eventfd_write(end->fd, 1);
}
