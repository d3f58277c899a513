#include "scrub.h"

#include "bounds.h"
#include "rootward/verify.h"

/* A reply's records that lie within the bailiwick, and where the chosen ones go. */
typedef struct sieve {
	const rw_asked_t *asked;
	const rw_message_t *reply;
	rw_records_t sections[RW_SECTIONS];
	bool points_elsewhere; /* it has an NS set outside the bailiwick */
	bool has_wider_soa;    /* of a zone above the bailiwick */
	rw_scrubbed_t *out;
	rw_arena_t *arena;
} sieve_t;

static void reject(sieve_t *sieve, rw_reply_kind_t kind, const char *fault)
{
	sieve->out->kind = kind;
	sieve->out->fault = fault;
}

static bool is_rejected(const sieve_t *sieve)
{
	return sieve->out->fault != NULL;
}

static void collect(sieve_t *sieve, rw_arena_t *temporary)
{
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, sieve->reply);
	for (unsigned seen = 0; rw_cursor_next(&cursor); seen++) {
		if (seen == RW_MAX_RECORDS) {
			if (cursor.section != RW_ADDITIONAL) {
				reject(sieve, RW_REPLY_BROKEN, "too many records");
			}
			break;
		}
		if (cursor.rclass != RW_CLASS_IN) {
			continue;
		}
		if (rw_name_within(cursor.record.owner, sieve->asked->zone)) {
			rw_records_add(&sieve->sections[cursor.section], temporary, &cursor.record);
		} else if (cursor.section == RW_AUTHORITY && cursor.record.type == RW_TYPE_NS) {
			sieve->points_elsewhere = true;
		} else if (cursor.section == RW_AUTHORITY && cursor.record.type == RW_TYPE_SOA) {
			sieve->has_wider_soa |=
				rw_name_below(sieve->asked->zone, cursor.record.owner);
		}
	}
	if (temporary->exhausted) {
		reject(sieve, RW_REPLY_BROKEN, "no memory for the reply");
	}
}

static uint32_t clamp_ttl(const rw_asked_t *asked, uint32_t ttl)
{
	return RW_MIN(RW_MAX(ttl, asked->min_ttl), asked->max_ttl);
}

/* The records of `to` from `first` on. */
static rw_records_t tail(const rw_records_t *to, size_t first)
{
	return (rw_records_t){first < to->count ? to->items + first : NULL, to->count - first, 0};
}

static void keep_once(sieve_t *sieve, rw_records_t *to, size_t first, const rw_record_t *record)
{
	const rw_records_t kept = tail(to, first);
	if (kept.count >= RW_MAX_RRSET) {
		reject(sieve, RW_REPLY_BROKEN, "an RRset with too many records");
	} else if (!rw_records_have(&kept, record)) {
		rw_records_add(to, sieve->arena, record);
	}
}

/* Copies the RRset of `member`, without duplicates and with one TTL (RFC 2181 section 5), and then
 * its signatures. */
static void keep_set(sieve_t *sieve, rw_records_t *to, rw_section_t section,
		     const rw_record_t *member)
{
	const rw_records_t *from = &sieve->sections[section];
	bool is_singleton = member->type == RW_TYPE_CNAME || member->type == RW_TYPE_DNAME ||
			    member->type == RW_TYPE_SOA;
	size_t first = to->count;
	RW_EACH_RECORD (record, from) {
		if (record->type == member->type && rw_name_equal(record->owner, member->owner) &&
		    !(is_singleton && to->count > first)) {
			keep_once(sieve, to, first, record);
		}
	}
	rw_records_t set = tail(to, first);
	uint32_t ttl = clamp_ttl(sieve->asked, rw_records_min_ttl(&set));
	RW_EACH_RECORD (record, from) {
		if (record->type == RW_TYPE_RRSIG && rw_record_covers(record) == member->type &&
		    rw_name_equal(record->owner, member->owner)) {
			keep_once(sieve, to, first, record);
		}
	}
	for (size_t i = first; i < to->count; i++) {
		to->items[i].ttl = ttl;
	}
}

static bool is_signed_by(const rw_records_t *list, const rw_record_t *member, const uint8_t *zone)
{
	RW_EACH_RECORD (record, list) {
		uint8_t signer[RW_NAME_MAX];
		if (record->type == RW_TYPE_RRSIG && rw_record_covers(record) == member->type &&
		    rw_name_equal(record->owner, member->owner) &&
		    rw_signature_signer(record, signer) && rw_name_equal(signer, zone)) {
			return true;
		}
	}
	return false;
}

/* Those of `signer`, or all if that is NULL. */
static void keep_denial_sets(sieve_t *sieve, rw_records_t *to, const uint8_t *signer)
{
	const rw_records_t *from = &sieve->sections[RW_AUTHORITY];
	unsigned sets = 0;
	RW_EACH_RECORD (record, from) {
		bool denies = record->type == RW_TYPE_NSEC || record->type == RW_TYPE_NSEC3;
		if (denies && sets < RW_MAX_DENIAL_SETS &&
		    rw_records_find(to, record->owner, record->type) == NULL &&
		    (signer == NULL || is_signed_by(from, record, signer))) {
			keep_set(sieve, to, RW_AUTHORITY, record);
			sets++;
		}
	}
}

static void keep_glue(sieve_t *sieve, const uint8_t *host)
{
	unsigned kept = 0;
	RW_EACH_RECORD (record, &sieve->sections[RW_ADDITIONAL]) {
		bool is_address = record->type == RW_TYPE_A || record->type == RW_TYPE_AAAA;
		if (is_address && kept < RW_MAX_HOST_GLUE && rw_name_equal(record->owner, host)) {
			rw_record_t glue = *record;
			glue.ttl = clamp_ttl(sieve->asked, glue.ttl);
			rw_records_add(&sieve->out->servers, sieve->arena, &glue);
			kept++;
		}
	}
}

/* The NS set of `zone`, in lower case, and then the addresses of those names alone. */
static void keep_servers(sieve_t *sieve, rw_section_t section, const uint8_t *zone)
{
	rw_records_t *servers = &sieve->out->servers;
	RW_EACH_RECORD (record, &sieve->sections[section]) {
		if (record->type == RW_TYPE_NS && servers->count < RW_MAX_HOSTS &&
		    rw_name_equal(record->owner, zone)) {
			uint8_t host[RW_NAME_MAX];
			rw_name_copy_lower(host, record->rdata);
			const rw_record_t ns = {record->owner, host,
						clamp_ttl(sieve->asked, record->ttl), RW_TYPE_NS,
						record->size};
			keep_once(sieve, servers, 0, &ns);
		}
	}
	for (size_t i = 0, hosts = servers->count; i < hosts; i++) {
		keep_glue(sieve, servers->items[i].rdata);
	}
}

/* An RRSIG with fewer labels than its owner marks a wildcard's work, which needs its proof. */
static bool find_wildcard_signer(const rw_records_t *answer, uint8_t signer[RW_NAME_MAX])
{
	enum { LABELS_AT = 3 };
	RW_EACH_RECORD (record, answer) {
		bool is_literal_star = record->owner[0] == 1 && record->owner[1] == '*';
		if (record->type == RW_TYPE_RRSIG && record->size > LABELS_AT &&
		    record->rdata[LABELS_AT] < rw_name_labels(record->owner) - is_literal_star &&
		    rw_signature_signer(record, signer)) {
			return true;
		}
	}
	return false;
}

static void accept_set(sieve_t *sieve, rw_reply_kind_t kind, rw_section_t section,
		       const rw_record_t *member)
{
	rw_link_t *link = &sieve->out->link;
	sieve->out->kind = kind;
	keep_set(sieve, &link->answer, section, member);
	/* A server that follows an alias into its other zones adds their proofs too. */
	uint8_t signer[RW_NAME_MAX];
	if (find_wildcard_signer(&link->answer, signer)) {
		keep_denial_sets(sieve, &link->authority, signer);
	}
	keep_servers(sieve, RW_AUTHORITY, sieve->asked->zone);
}

/* The CNAME is made here, never taken from the server (RFC 6672 section 3.4). */
static void accept_dname(sieve_t *sieve, const rw_record_t *dname)
{
	rw_link_t *link = &sieve->out->link;
	const uint8_t *qname = sieve->asked->qname;
	accept_set(sieve, RW_REPLY_ALIAS, RW_ANSWER, dname);

	size_t prefix = rw_name_size(qname) - rw_name_size(dname->owner);
	if (prefix + dname->size > RW_NAME_MAX) {
		sieve->out->kind = RW_REPLY_DATA;
		link->rcode = RW_RCODE_YXDOMAIN;
		return;
	}
	uint8_t target[RW_NAME_MAX];
	memcpy(target, qname, prefix);
	memcpy(target + prefix, dname->rdata, dname->size);
	const rw_record_t alias = {qname, target, rw_records_min_ttl(&link->answer), RW_TYPE_CNAME,
				   (uint16_t)(prefix + dname->size)};
	rw_records_add(&link->answer, sieve->arena, &alias);
}

static const rw_record_t *find_above(const rw_records_t *list, const uint8_t *name, uint16_t type)
{
	RW_EACH_RECORD (record, list) {
		if (record->type == type && rw_name_within(name, record->owner)) {
			return record;
		}
	}
	return NULL;
}

/* For ANY, one RRset is answer enough (RFC 8482 section 4.1). */
static const rw_record_t *find_data(const sieve_t *sieve)
{
	const rw_asked_t *asked = sieve->asked;
	RW_EACH_RECORD (record, &sieve->sections[RW_ANSWER]) {
		bool fits = asked->qtype == RW_TYPE_ANY ? record->type != RW_TYPE_RRSIG
							: record->type == asked->qtype;
		if (fits && rw_name_equal(record->owner, asked->qname)) {
			return record;
		}
	}
	return NULL;
}

static void accept_referral(sieve_t *sieve, rw_section_t section, const uint8_t *child)
{
	sieve->out->kind = RW_REPLY_REFERRAL;
	keep_servers(sieve, section, child);
	const rw_record_t *ds = rw_records_find(&sieve->sections[RW_AUTHORITY], child, RW_TYPE_DS);
	if (ds != NULL) {
		keep_set(sieve, &sieve->out->evidence, RW_AUTHORITY, ds);
	} else {
		keep_denial_sets(sieve, &sieve->out->evidence, NULL);
	}
}

/* False if the answer section says nothing of the question. */
static bool read_answer(sieve_t *sieve)
{
	const rw_asked_t *asked = sieve->asked;
	const rw_records_t *answer = &sieve->sections[RW_ANSWER];
	const rw_record_t *dname = find_above(answer, rw_name_parent(asked->qname), RW_TYPE_DNAME);
	const rw_record_t *data = find_data(sieve);
	const rw_record_t *alias = rw_records_find(answer, asked->qname, RW_TYPE_CNAME);
	bool is_authoritative = asked->recursion || (sieve->reply->flags & RW_FLAG_AA);

	if (dname != NULL && asked->qname[0] != 0) {
		accept_dname(sieve, dname);
	} else if (data == NULL && alias != NULL) {
		accept_set(sieve, RW_REPLY_ALIAS, RW_ANSWER, alias);
	} else if (data == NULL) {
		return false;
	} else if (sieve->reply->rcode != RW_RCODE_NOERROR && data->type != RW_TYPE_CNAME) {
		reject(sieve, RW_REPLY_BROKEN, "records for a name that it denies");
	} else if (data->type == RW_TYPE_NS && !is_authoritative &&
		   rw_name_below(data->owner, asked->zone)) {
		accept_referral(sieve, RW_ANSWER, data->owner); /* as old servers give it */
	} else {
		accept_set(sieve, RW_REPLY_DATA, RW_ANSWER, data);
	}
	return true;
}

/* All of a denial lasts as long as its SOA says (RFC 2308 section 5, RFC 9077). */
static void accept_denial(sieve_t *sieve, const rw_record_t *soa)
{
	rw_link_t *link = &sieve->out->link;
	sieve->out->kind = RW_REPLY_DENIAL;
	link->rcode = (uint8_t)sieve->reply->rcode;
	uint32_t ttl = RW_NEGATIVE_TTL_MAX;
	if (soa != NULL) {
		keep_set(sieve, &link->authority, RW_AUTHORITY, soa);
		uint32_t minimum = rw_read32(soa->rdata + soa->size - sizeof(minimum));
		ttl = RW_MIN(ttl, RW_MIN(minimum, soa->ttl));
	}
	keep_denial_sets(sieve, &link->authority, NULL);
	rw_records_cap_ttl(&link->authority, clamp_ttl(sieve->asked, ttl));
}

static const rw_record_t *find_delegation(const sieve_t *sieve)
{
	RW_EACH_RECORD (record, &sieve->sections[RW_AUTHORITY]) {
		if (record->type == RW_TYPE_NS &&
		    rw_name_below(record->owner, sieve->asked->zone) &&
		    rw_name_within(sieve->asked->qname, record->owner)) {
			return record;
		}
	}
	return NULL;
}

/* The DS set is the parent's to give, so a referral for the very name says all that there is. */
static void read_delegation(sieve_t *sieve, const uint8_t *child)
{
	const rw_records_t *authority = &sieve->sections[RW_AUTHORITY];
	const rw_record_t *ds = rw_records_find(authority, child, RW_TYPE_DS);
	if (sieve->asked->qtype != RW_TYPE_DS || !rw_name_equal(child, sieve->asked->qname)) {
		accept_referral(sieve, RW_AUTHORITY, child);
	} else if (ds != NULL) {
		accept_set(sieve, RW_REPLY_DATA, RW_AUTHORITY, ds);
	} else {
		accept_denial(sieve, NULL);
	}
}

/* The kinds of negative reply are those of RFC 2308 section 2. */
static void read_authority(sieve_t *sieve)
{
	const rw_records_t *authority = &sieve->sections[RW_AUTHORITY];
	const rw_record_t *soa = find_above(authority, sieve->asked->qname, RW_TYPE_SOA);
	const rw_record_t *delegation = find_delegation(sieve);
	bool has_ns = rw_records_find(authority, NULL, RW_TYPE_NS) != NULL;
	bool has_aa = sieve->reply->flags & RW_FLAG_AA;
	/* Load balancers are often set up with the zone above the one that is delegated to them. */
	bool denies_as_parent = has_aa && sieve->has_wider_soa;

	if (soa != NULL || sieve->reply->rcode == RW_RCODE_NXDOMAIN) {
		accept_denial(sieve, soa);
	} else if (delegation != NULL && !sieve->asked->recursion) {
		read_delegation(sieve, delegation->owner);
	} else if (sieve->points_elsewhere && !has_ns && !denies_as_parent) {
		reject(sieve, RW_REPLY_LAME, "a referral out of the zone");
	} else if (has_ns && !has_aa &&
		   !(sieve->asked->recursion && (sieve->reply->flags & RW_FLAG_RA))) {
		reject(sieve, RW_REPLY_LAME, "a referral that leads no closer");
	} else {
		accept_denial(sieve, NULL);
		sieve->out->doubtful = !has_aa && !sieve->asked->recursion;
	}
}

static void read_reply(sieve_t *sieve)
{
	const rw_message_t *reply = sieve->reply;
	if (!read_answer(sieve)) {
		if (reply->rcode == RW_RCODE_YXDOMAIN) {
			reject(sieve, RW_REPLY_BROKEN, "YXDOMAIN without a DNAME");
			return;
		}
		read_authority(sieve);
	}
	if (!sieve->asked->recursion && sieve->out->kind != RW_REPLY_REFERRAL &&
	    (reply->flags & (RW_FLAG_AA | RW_FLAG_RA)) == RW_FLAG_RA) {
		sieve->out->doubtful = true;
	}
}

void rw_scrub(rw_scrubbed_t *scrubbed, rw_arena_t *arena, const rw_message_t *reply,
	      const rw_asked_t *asked)
{
	*scrubbed = (rw_scrubbed_t){0};
	sieve_t sieve = {.asked = asked, .reply = reply, .out = scrubbed, .arena = arena};
	if (reply->rcode != RW_RCODE_NOERROR && reply->rcode != RW_RCODE_NXDOMAIN &&
	    reply->rcode != RW_RCODE_YXDOMAIN) {
		bool disowns = reply->rcode == RW_RCODE_REFUSED || reply->rcode == RW_RCODE_NOTAUTH;
		reject(&sieve, disowns ? RW_REPLY_LAME : RW_REPLY_BROKEN,
		       rw_rcode_text(reply->rcode));
		return;
	}

	rw_arena_t temporary = rw_arena_make(RW_ARENA_MAX);
	collect(&sieve, &temporary);
	if (!is_rejected(&sieve)) {
		read_reply(&sieve);
	}
	rw_arena_clear(&temporary);
}
