/* The list of policy zones, and the search for the rule that takes precedence. */
#include <stdlib.h>

#include "rpz_layout.h"

#define SUFFIXES_MAX 128 /* of one name, with itself and the root */
#define MAPPED_BITS 96	 /* an IPv4 prefix ranks as if it were mapped into IPv6 */

struct rw_rpz {
	rw_rpz_depths_t depths; /* of all zones */
	bool has_client_rules;
	size_t first_with_responses; /* `count` if none has rules for them */
	size_t count;
	rw_rpz_member_t members[];
};

rw_rpz_t *rw_rpz_new(const rw_rpz_member_t *members, size_t count)
{
	rw_rpz_t *rpz = calloc(1, sizeof(*rpz) + count * sizeof(*members));
	if (rpz == NULL) {
		return NULL;
	}
	rpz->count = rpz->first_with_responses = count;
	for (size_t i = count; i-- > 0;) {
		const rw_rpz_zone_t *zone = members[i].zone;
		rpz->members[i] = members[i];
		rpz->depths.exact |= zone->depths.exact;
		rpz->depths.wildcard |= zone->depths.wildcard;
		rpz->has_client_rules |= zone->census.triggers[RW_RPZ_CLIENT_IP] > 0;
		if (zone->census.triggers[RW_RPZ_RESPONSE_IP] > 0) {
			rpz->first_with_responses = i;
		}
	}
	return rpz;
}

void rw_rpz_free(rw_rpz_t *rpz)
{
	free(rpz);
}

bool rw_rpz_has_client_rules(const rw_rpz_t *rpz)
{
	return rpz->has_client_rules;
}

static inline bool passes_filter(const rw_rpz_zone_t *zone, uint64_t hash)
{
	uint64_t bits = rw_rpz_filter_bits(hash);
	return (*rw_rpz_filter_word(zone, hash) & bits) == bits;
}

/* Screening: all hashes first, and then the filters, so that their cache misses overlap. */

typedef struct probes {
	uint64_t hashes[2 * SUFFIXES_MAX];
	uint8_t askers[2 * SUFFIXES_MAX];
} probes_t;

static inline unsigned count_labels(const uint8_t *name)
{
	unsigned labels = 0;
	for (; name[0] != 0; name += name[0] + 1) {
		labels++;
	}
	return labels;
}

/* Adds to `count` probes those for the depths at which there are rules. Returns the new count. */
static inline size_t add_probes(const rw_rpz_t *rpz, probes_t *probes, size_t count,
				const rw_key_t *key, size_t asker)
{
	const uint8_t *name = key->name;
	const uint8_t *end = name + key->name_size;
	uint64_t depths = rpz->depths.exact;
	for (unsigned labels = count_labels(name);; labels--, name += name[0] + 1) {
		uint64_t depth = rw_rpz_depth_bit(labels);
		if ((depths & depth) != 0) {
			uint64_t hash = rw_rpz_hash(RW_RPZ_QNAME, name, (size_t)(end - name));
			__builtin_prefetch(rw_rpz_filter_word(rpz->members[0].zone, hash));
			probes->hashes[count] = hash;
			probes->askers[count++] = (uint8_t)asker;
		}
		depths = rpz->depths.wildcard;
		if (labels < 64 && (depths & (depth - 1)) == 0) {
			return count;
		}
	}
}

static uint32_t test_probes(const rw_rpz_t *rpz, const probes_t *probes, size_t count)
{
	uint32_t suspects = 0;
	for (size_t member = 0; member < rpz->count; member++) {
		const rw_rpz_zone_t *zone = rpz->members[member].zone;
		for (size_t i = 0; i < count; i++) {
			if (rw_unlikely(passes_filter(zone, probes->hashes[i]))) {
				suspects |= UINT32_C(1) << probes->askers[i];
			}
		}
	}
	return suspects;
}

uint32_t rw_rpz_screen(const rw_rpz_t *rpz, const rw_key_t *const *keys, size_t count)
{
	probes_t probes;
	size_t probe_count = 0;
	uint32_t suspects = 0;
	for (size_t i = 0; i < count; i++) {
		probe_count = add_probes(rpz, &probes, probe_count, keys[i], i);
		if (probe_count > SUFFIXES_MAX || i + 1 == count) {
			suspects |= test_probes(rpz, &probes, probe_count);
			probe_count = 0;
		}
	}
	return suspects;
}

/* Searching one zone. */

static const uint8_t *find_rule(const rw_rpz_zone_t *zone, rw_rpz_trigger_t trigger,
				const uint8_t *key, size_t size)
{
	uint64_t hash = rw_rpz_hash(trigger, key, size);
	if (!passes_filter(zone, hash)) {
		return NULL;
	}
	for (size_t place = rw_rpz_place(hash, zone->index_size); zone->index[place] != 0;
	     place = place + 1 < zone->index_size ? place + 1 : 0) {
		const uint8_t *rule = zone->rules + zone->index[place];
		if (rule[RW_RULE_TRIGGER_AT] == trigger && rule[RW_RULE_KEY_SIZE_AT] == size &&
		    memcmp(rule + RW_RULE_KEY_AT, key, size) == 0) {
			return rule;
		}
	}
	return NULL;
}

static const uint8_t *find_name(const rw_rpz_zone_t *zone, const uint8_t *name)
{
	const uint8_t *end = name + rw_name_size(name);
	unsigned labels = count_labels(name);
	const uint8_t *rule = NULL;
	if ((zone->depths.exact & rw_rpz_depth_bit(labels)) != 0) {
		rule = find_rule(zone, RW_RPZ_QNAME, name, (size_t)(end - name));
	}
	while (rule == NULL && labels-- > 0) {
		name += name[0] + 1;
		if ((zone->depths.wildcard & rw_rpz_depth_bit(labels)) != 0) {
			rule = find_rule(zone, RW_RPZ_WILDCARD, name, (size_t)(end - name));
		}
	}
	return rule;
}

static const uint8_t *find_address(const rw_rpz_zone_t *zone, rw_rpz_trigger_t trigger,
				   const uint8_t *bytes, size_t size)
{
	const rw_rpz_lengths_t *families =
		trigger == RW_RPZ_CLIENT_IP ? zone->clients : zone->responses;
	const rw_rpz_lengths_t *lengths = &families[size > sizeof(uint32_t)];
	const uint8_t *rule = NULL;
	for (size_t i = 0; rule == NULL && i < lengths->count; i++) {
		uint8_t key[RW_RULE_ADDRESS_KEY_MAX];
		size_t key_size = rw_rpz_address_key(key, bytes, size, lengths->each[i]);
		rule = find_rule(zone, trigger, key, key_size);
	}
	return rule;
}

/* Precedence (section 5 of the draft). */

static unsigned mapped_length(const uint8_t *rule)
{
	bool is_ipv4 = rule[RW_RULE_KEY_SIZE_AT] < RW_RULE_ADDRESS_KEY_MAX;
	return rule[RW_RULE_KEY_AT] + (is_ipv4 ? MAPPED_BITS : 0);
}

/* Within one zone. Of two addresses the longer prefix wins, then IPv4, then the smaller one. */
static bool outranks(const uint8_t *rule, const uint8_t *other)
{
	if (rule[RW_RULE_TRIGGER_AT] != RW_RPZ_RESPONSE_IP ||
	    other[RW_RULE_TRIGGER_AT] != RW_RPZ_RESPONSE_IP) {
		return rule[RW_RULE_TRIGGER_AT] < other[RW_RULE_TRIGGER_AT];
	}
	if (mapped_length(rule) != mapped_length(other)) {
		return mapped_length(rule) > mapped_length(other);
	}
	size_t size = 1U + RW_MIN(rule[RW_RULE_KEY_SIZE_AT], other[RW_RULE_KEY_SIZE_AT]);
	return memcmp(rule + RW_RULE_KEY_SIZE_AT, other + RW_RULE_KEY_SIZE_AT, size) < 0;
}

/* Whether this zone is still worth searching. */
static bool may_improve(const rw_rpz_t *rpz, size_t index, const rw_rpz_match_t *match)
{
	return match->member != NULL ? &rpz->members[index] <= match->member : index < rpz->count;
}

static void offer(rw_rpz_match_t *match, const rw_rpz_member_t *member, const uint8_t *rule)
{
	if (rule != NULL && (member != match->member || outranks(rule, match->rule))) {
		*match = (rw_rpz_match_t){member, rule[RW_RULE_ACTION_AT], rule};
	}
}

void rw_rpz_match_client(const rw_rpz_t *rpz, const rw_addr_t *client, rw_rpz_match_t *match)
{
	size_t size = client->family == AF_INET ? sizeof(uint32_t) : sizeof(client->bytes);
	for (size_t i = 0; rpz->has_client_rules && may_improve(rpz, i, match); i++) {
		offer(match, &rpz->members[i],
		      find_address(rpz->members[i].zone, RW_RPZ_CLIENT_IP, client->bytes, size));
	}
}

void rw_rpz_match_name(const rw_rpz_t *rpz, const uint8_t *name, rw_rpz_match_t *match)
{
	for (size_t i = 0; may_improve(rpz, i, match); i++) {
		offer(match, &rpz->members[i], find_name(rpz->members[i].zone, name));
	}
}

void rw_rpz_match_record(const rw_rpz_t *rpz, const rw_record_t *record, rw_rpz_match_t *match)
{
	if (record->type != RW_TYPE_A && record->type != RW_TYPE_AAAA) {
		return;
	}
	for (size_t i = rpz->first_with_responses; may_improve(rpz, i, match); i++) {
		offer(match, &rpz->members[i],
		      find_address(rpz->members[i].zone, RW_RPZ_RESPONSE_IP, record->rdata,
				   record->size));
	}
}

bool rw_rpz_may_be_outranked(const rw_rpz_t *rpz, const rw_rpz_match_t *match)
{
	return &rpz->members[rpz->first_with_responses] < match->member;
}

__attribute__((noinline)) static bool has_listed_address(const rw_rpz_t *rpz, const uint8_t *packed)
{
	rw_rpz_match_t match = {0};
	rw_record_t record;
	for (size_t i = 0; match.member == NULL && rw_packed_peek(packed, i, &record); i++) {
		rw_rpz_match_record(rpz, &record, &match);
	}
	return match.member != NULL;
}

bool rw_rpz_may_match_answer(const rw_rpz_t *rpz, const uint8_t *packed)
{
	return rw_packed_has_alias(packed) ||
	       (rpz->first_with_responses < rpz->count && has_listed_address(rpz, packed));
}

bool rw_rpz_next_record(const rw_rpz_match_t *match, size_t *at, rw_record_t *record)
{
	const uint8_t *data = match->rule + RW_RULE_KEY_AT + match->rule[RW_RULE_KEY_SIZE_AT];
	if (*at >= rw_read32(data)) {
		return false;
	}
	const uint8_t *head = data + RW_RULE_DATA_HEAD_SIZE + *at;
	record->type = rw_read16(head);
	record->ttl = rw_read32(head + 2);
	record->size = rw_read16(head + 6);
	record->rdata = head + RW_RULE_RECORD_HEAD_SIZE;
	*at += RW_RULE_RECORD_HEAD_SIZE + (size_t)record->size;
	return true;
}
