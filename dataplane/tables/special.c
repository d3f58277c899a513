/* Names that are answered here and never sent upstream. */
#include "special.h"

#include <stdio.h>
#include <stdlib.h>

#include "rootward/answer.h"
#include "rootward/rcu.h"
#include "rootward/suffix.h"
#include "rootward/tables.h"

#define TTL 10800 /* RFC 6303 section 3 */
#define ZEROS_31 "0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0."
#define ZONE_NAME_MAX 74 /* 32 nibbles under ip6.arpa */

typedef enum content {
	EMPTY,	   /* SOA and NS at the apex, and nothing beneath */
	HOME,	   /* the same, but its DS is the parent's to answer (RFC 8375 section 4) */
	ABSENT,	   /* not even the apex exists */
	NO_DATA,   /* every name exists, without data (RFC 9462 section 6.4) */
	LOCALHOST, /* every name has the loopback addresses */
	LOOPBACK4, /* empty but for the PTR of 127.0.0.1 */
	LOOPBACK6, /* the apex is the PTR of ::1 */
} content_t;

static const struct {
	const char *name;
	content_t content;
} listed[] = {
	/* RFC 6761, 6762, 7686, 8375 and 9462. */
	{"localhost", LOCALHOST},
	{"invalid", ABSENT},
	{"test", EMPTY},
	{"local", ABSENT},
	{"onion", ABSENT},
	{"home.arpa", HOME},
	{"resolver.arpa", NO_DATA},
	/* RFC 6303. */
	{"0.in-addr.arpa", EMPTY},
	{"10.in-addr.arpa", EMPTY},
	{"127.in-addr.arpa", LOOPBACK4},
	{"254.169.in-addr.arpa", EMPTY},
	{"168.192.in-addr.arpa", EMPTY},
	{"2.0.192.in-addr.arpa", EMPTY},
	{"100.51.198.in-addr.arpa", EMPTY},
	{"113.0.203.in-addr.arpa", EMPTY},
	{"255.255.255.255.in-addr.arpa", EMPTY},
	{"0." ZEROS_31 "ip6.arpa", EMPTY},
	{"1." ZEROS_31 "ip6.arpa", LOOPBACK6},
	{"d.f.ip6.arpa", EMPTY},
	{"8.e.f.ip6.arpa", EMPTY},
	{"9.e.f.ip6.arpa", EMPTY},
	{"a.e.f.ip6.arpa", EMPTY},
	{"b.e.f.ip6.arpa", EMPTY},
	{"8.b.d.0.1.0.0.2.ip6.arpa", EMPTY},
};

/* 172.16.0.0/12 (RFC 6303) and 100.64.0.0/10 (RFC 7793) have a zone for each /16. */
enum { PRIVATE_ZONES = 16, SHARED_ZONES = 64 };

static const uint8_t localhost[] = "\11localhost";
static const uint8_t loopback4_name[] = "\0011\0010\0010\003127\7in-addr\4arpa";
static const uint8_t loopback4[4] = {127, 0, 0, 1};
static const uint8_t loopback6[16] = {[15] = 1};

/* What follows MNAME in the SOA of RFC 6303 section 3. */
static const uint8_t soa_mailbox[] = "\6nobody\7invalid";
static const uint32_t soa_numbers[] = {1, 3600, 1200, 604800, TTL};
#define SOA_MAX (ZONE_NAME_MAX + sizeof(soa_mailbox) + sizeof(soa_numbers))

typedef struct zone {
	uint8_t name[ZONE_NAME_MAX];
	content_t content;
} zone_t;

struct rw_specials {
	rw_suffix_map_t *map;
	size_t count;
	zone_t zones[RW_COUNT_OF(listed) + PRIVATE_ZONES + SHARED_ZONES];
};

static void add_zone(rw_specials_t *specials, const char *text, content_t content)
{
	uint8_t name[RW_NAME_MAX];
	rw_name_parse(name, text);
	zone_t *zone = &specials->zones[specials->count++];
	rw_name_copy(zone->name, name);
	zone->content = content;
	rw_suffix_map_add(specials->map, zone->name, zone);
}

static void add_reverse_zones(rw_specials_t *specials, uint8_t first, uint8_t second, uint8_t count)
{
	for (uint8_t i = 0; i < count; i++) {
		char text[ZONE_NAME_MAX];
		snprintf(text, sizeof(text), "%d.%d.in-addr.arpa", second + i, first);
		add_zone(specials, text, EMPTY);
	}
}

rw_specials_t *rw_specials_new(void)
{
	rw_specials_t *specials = calloc(1, sizeof(*specials));
	if (specials == NULL) {
		return NULL;
	}
	specials->map = rw_suffix_map_new(RW_COUNT_OF(specials->zones));
	if (specials->map == NULL) {
		rw_specials_free(specials);
		return NULL;
	}
	for (size_t i = 0; i < RW_COUNT_OF(listed); i++) {
		add_zone(specials, listed[i].name, listed[i].content);
	}
	add_reverse_zones(specials, 172, 16, PRIVATE_ZONES);
	add_reverse_zones(specials, 100, 64, SHARED_ZONES);
	return specials;
}

void rw_specials_free(rw_specials_t *specials)
{
	if (specials != NULL) {
		rw_suffix_map_free(specials->map);
		free(specials);
	}
}

static rw_record_t make_record(const uint8_t *owner, uint16_t type, const uint8_t *rdata,
			       size_t size)
{
	return (rw_record_t){owner, rdata, TTL, type, (uint16_t)size};
}

static rw_record_t make_soa(const zone_t *zone, uint8_t rdata[SOA_MAX])
{
	uint8_t *at = rdata + rw_name_copy(rdata, zone->name);
	at += rw_name_copy(at, soa_mailbox);
	for (size_t i = 0; i < RW_COUNT_OF(soa_numbers); i++, at += sizeof(uint32_t)) {
		rw_write32(at, soa_numbers[i]);
	}
	return make_record(zone->name, RW_TYPE_SOA, rdata, at - rdata);
}

static bool name_exists(const zone_t *zone, const uint8_t *qname)
{
	switch (zone->content) {
	case ABSENT:
		return false;
	case NO_DATA:
	case LOCALHOST:
		return true;
	case LOOPBACK4:
		return rw_name_within(loopback4_name, qname);
	default:
		return rw_name_equal(qname, zone->name);
	}
}

/* The one record of this type at a name that exists. ANY gets one of them (RFC 8482). */
static bool find_record(const zone_t *zone, const rw_record_t *soa, const uint8_t *qname,
			uint16_t qtype, rw_record_t *record)
{
	bool any = qtype == RW_TYPE_ANY;
	bool at_apex = rw_name_equal(qname, zone->name);
	bool has_ptr = zone->content == LOOPBACK6 || rw_name_equal(qname, loopback4_name);
	if (zone->content == LOCALHOST && (qtype == RW_TYPE_A || any)) {
		*record = make_record(qname, RW_TYPE_A, loopback4, sizeof(loopback4));
	} else if (zone->content == LOCALHOST && qtype == RW_TYPE_AAAA) {
		*record = make_record(qname, RW_TYPE_AAAA, loopback6, sizeof(loopback6));
	} else if (has_ptr && (qtype == RW_TYPE_PTR || any)) {
		*record = make_record(qname, RW_TYPE_PTR, localhost, sizeof(localhost));
	} else if (at_apex && (qtype == RW_TYPE_SOA || any)) {
		*record = *soa;
	} else if (at_apex && qtype == RW_TYPE_NS) {
		*record = make_record(qname, RW_TYPE_NS, zone->name, rw_name_size(zone->name));
	} else {
		return false;
	}
	return true;
}

static size_t pack_answer(const zone_t *zone, const uint8_t *qname, uint16_t qtype, uint8_t *packed)
{
	uint8_t soa_rdata[SOA_MAX];
	rw_record_t soa = make_soa(zone, soa_rdata), record;
	bool exists = name_exists(zone, qname);
	bool found = exists && find_record(zone, &soa, qname, qtype, &record);
	rw_answer_t answer = {
		.qname = qname,
		.qtype = qtype,
		.rcode = exists ? RW_RCODE_NOERROR : RW_RCODE_NXDOMAIN,
		.answer = &record,
		.answer_count = found ? 1 : 0,
		.authority = &soa,
		.authority_count = found ? 0 : 1,
	};
	return rw_answer_pack(&answer, packed, RW_SPECIAL_PACKED_MAX);
}

static bool operator_holds(const rw_tables_t *tables, const uint8_t *qname)
{
	const rw_zones_t *zones = rw_rcu_load(&tables->zones);
	const rw_zone_t *zone = zones != NULL ? rw_zones_match(zones, qname) : NULL;
	return zone != NULL && zone->name[0] != 0;
}

size_t rw_tables_special_answer(const rw_tables_t *tables, const uint8_t *qname, uint16_t qtype,
				uint8_t packed[RW_SPECIAL_PACKED_MAX])
{
	const rw_policy_t *policy = rw_rcu_load(&tables->policy);
	if (qtype == RW_TYPE_SVCB && rw_name_equal(qname, RW_DISCOVERY_NAME) &&
	    !operator_holds(tables, qname)) {
		size_t size = rw_policy_copy_discovery(policy, packed);
		if (size > 0) {
			return size;
		}
	}
	const rw_specials_t *specials = rw_policy_specials(policy);
	const zone_t *zone = specials != NULL ? rw_suffix_map_match(specials->map, qname) : NULL;
	if (zone == NULL || operator_holds(tables, qname)) {
		return 0;
	}
	if (zone->content == HOME && qtype == RW_TYPE_DS && rw_name_equal(qname, zone->name)) {
		return 0;
	}
	return pack_answer(zone, qname, qtype, packed);
}
