/* The generic cell rate algorithm. An account is one word: a tag, and the time at which its debt
 * will be paid off. So loops share it by compare-and-swap, and refusing a query writes nothing.
 *
 * Accounts are never merged, as they would be in a sketch. A newcomer takes the place of the least
 * debt in its bucket and starts at none, so forged sources can neither charge an honest client nor
 * push out one that owes more than they do. */
#include "rootward/limiter.h"

#include <stdlib.h>

#include "ranges.h"
#include "rootward/hash.h"

#define NS_PER_SECOND UINT64_C(1000000000)
/* Nanoseconds, which wrap after 78 hours. */
#define TIME_MASK ((UINT64_C(1) << 48) - 1)
/* A loop reads the clock once a pass, and may then lose its core, so others can be ahead of it. */
#define CLOCK_LAG_NS (10 * NS_PER_SECOND)

enum {
	WAYS = RW_CACHE_LINE / sizeof(uint64_t),
	BUCKETS = 1 << 14, /* 1 MiB. Only a client with a debt needs a place. */
	EXEMPT = 0,	   /* in place of an account */
	/* Even 64 loops then hold at most a quarter of a client's burst on their tabs. */
	TABS_PER_BURST = 256,
	TAB_MAX = 64,
};

struct rw_limiter {
	_Alignas(RW_CACHE_LINE) uint64_t buckets[BUCKETS][WAYS];
	rw_point_t ipv4_mask, ipv6_mask;
	rw_ranges_t exempt;
	uint64_t cost_ns; /* of one query */
	uint64_t credit_ns;
	uint32_t tab_max;
	unsigned slip;
};

rw_limiter_t *rw_limiter_new(const rw_limiter_setup_t *setup)
{
	rw_limiter_t *limiter = aligned_alloc(RW_CACHE_LINE, sizeof(*limiter));
	if (limiter == NULL) {
		return NULL;
	}
	memset(limiter, 0, sizeof(*limiter));
	uint64_t burst = (uint64_t)setup->rate * setup->burst_seconds;
	limiter->ipv4_mask = ~rw_host_bits(setup->ipv4_prefix);
	limiter->ipv6_mask = ~rw_host_bits(setup->ipv6_prefix);
	limiter->cost_ns = NS_PER_SECOND / setup->rate;
	limiter->credit_ns = burst * limiter->cost_ns;
	limiter->tab_max = (uint32_t)RW_MIN(burst / TABS_PER_BURST, (uint64_t)TAB_MAX);
	limiter->slip = setup->slip;
	if (!rw_ranges_fill(&limiter->exempt, setup->exempt, setup->exempt_count)) {
		rw_limiter_free(limiter);
		return NULL;
	}
	return limiter;
}

void rw_limiter_free(rw_limiter_t *limiter)
{
	if (limiter != NULL) {
		rw_ranges_clear(&limiter->exempt);
		free(limiter);
	}
}

/* The hash's top bits are the tag, its middle bits pick a tab, and its low bits a bucket. */
uint64_t rw_limiter_account(const rw_limiter_t *limiter, const rw_addr_t *client)
{
	if (rw_ranges_contain(&limiter->exempt, client)) {
		return EXEMPT;
	}
	rw_point_t network = rw_point_of(client) &
			     (client->family == AF_INET ? limiter->ipv4_mask : limiter->ipv6_mask);
	uint64_t account = rw_hash(&network, sizeof(network), client->family);
	__builtin_prefetch(limiter->buckets[account % BUCKETS]);
	return account;
}

/* A time further ahead than any debt can be lies in the past. */
static uint64_t debt_of(const rw_limiter_t *limiter, uint64_t word, uint64_t now_ns)
{
	uint64_t debt = (word - now_ns) & TIME_MASK;
	return word != 0 && debt <= limiter->credit_ns + CLOCK_LAG_NS ? debt : 0;
}

typedef struct place {
	uint64_t *at;
	uint64_t word; /* as it was read */
	uint64_t debt; /* of the account that was looked for */
} place_t;

static place_t find_place(rw_limiter_t *limiter, uint64_t account, uint64_t now_ns)
{
	uint64_t *bucket = limiter->buckets[account % BUCKETS];
	place_t least = {.debt = UINT64_MAX};
	for (size_t way = 0; way < WAYS; way++) {
		uint64_t word = __atomic_load_n(&bucket[way], __ATOMIC_RELAXED);
		place_t place = {&bucket[way], word, debt_of(limiter, word, now_ns)};
		if ((word ^ account) <= TIME_MASK) {
			return place;
		}
		least = place.debt < least.debt ? place : least;
	}
	least.debt = 0;
	return least;
}

/* Books `passed` queries as far as the credit goes, and `wanted` more if it covers them. Returns
 * the debt with all of them. A round is repeated only when another loop has got on. */
static uint64_t book(rw_limiter_t *limiter, uint64_t account, uint32_t passed, uint32_t wanted,
		     uint64_t now_ns)
{
	for (;;) {
		place_t place = find_place(limiter, account, now_ns);
		uint64_t owed = RW_MIN(place.debt + passed * limiter->cost_ns,
				       RW_MAX(place.debt, limiter->credit_ns));
		uint64_t asked = owed + wanted * limiter->cost_ns;
		uint64_t debt = asked <= limiter->credit_ns ? asked : owed;
		uint64_t word = (account & ~TIME_MASK) | ((now_ns + debt) & TIME_MASK);
		if (debt == place.debt ||
		    __atomic_compare_exchange_n(place.at, &place.word, word, false,
						__ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
			return asked;
		}
	}
}

/* A client with over half of its credit left runs up a tab with each loop, so that a busy one does
 * not pull a cache line from core to core with every query. */
static bool has_credit(rw_limiter_t *limiter, rw_meter_t *meter, uint64_t account, uint64_t now_ns)
{
	struct rw_tab *tab = &meter->tabs[account / BUCKETS % RW_METER_TABS];
	bool is_own = tab->account == account;
	if (is_own && tab->unbooked < limiter->tab_max) {
		tab->unbooked++;
		return true;
	}
	if (!is_own && tab->unbooked > 0) {
		book(limiter, tab->account, tab->unbooked, 0, now_ns);
	}
	uint64_t debt = book(limiter, account, is_own ? tab->unbooked : 0, 1, now_ns);
	*tab = (struct rw_tab){.account = debt < limiter->credit_ns / 2 ? account : EXEMPT};
	return debt <= limiter->credit_ns;
}

rw_limit_t rw_limiter_charge(rw_limiter_t *limiter, rw_meter_t *meter, uint64_t account,
			     uint64_t now_us)
{
	if (account == EXEMPT || rw_likely(has_credit(limiter, meter, account, now_us * 1000))) {
		return RW_LIMIT_PASS;
	}
	if (limiter->slip == 0 || ++meter->since_slip < limiter->slip) {
		return RW_LIMIT_DROP;
	}
	meter->since_slip = 0;
	return RW_LIMIT_SLIP;
}
