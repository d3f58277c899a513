/* Makes the root table's ready answers, with the TTLs that the resolver would give them. */
#include <stdlib.h>

#include "root_layout.h"
#include "rootward/answer.h"
#include "rootward/clock.h"

/* Far more than any set of a root zone. Larger answers are left to the resolver. */
#define RECORDS_MAX 256

typedef struct packer {
	rw_root_table_t *table;
	const rw_root_setup_t *setup;
	int64_t wall;
	bool out_of_memory;
	size_t count;
	rw_record_t records[RECORDS_MAX];
	uint8_t packed[RW_PACKED_MAX];
} packer_t;

/* A set is signed for as long as one of its signatures lasts. */
static void note_signatures(const packer_t *packer, rw_root_set_t set)
{
	int32_t longest = INT32_MIN;
	for (size_t i = 0; i < set.count; i++) {
		if (set.records[i].type == RW_TYPE_RRSIG) {
			uint32_t end =
				rw_read32(set.records[i].rdata + RW_ROOT_RRSIG_EXPIRATION_AT);
			longest = RW_MAX(longest, (int32_t)(end - (uint32_t)packer->wall));
		}
	}
	rw_root_table_t *table = packer->table;
	table->signatures_end = RW_MIN(table->signatures_end, packer->wall + longest);
}

/* Lines up the records, and lowers `ttl` to the least of theirs. */
static bool gather(packer_t *packer, const rw_root_set_t *sets, size_t set_count, uint32_t *ttl)
{
	packer->count = 0;
	for (const rw_root_set_t *set = sets; set < sets + set_count; set++) {
		if (set->count > RECORDS_MAX - packer->count) {
			return false;
		}
		for (size_t i = 0; i < set->count; i++) {
			packer->records[packer->count++] = set->records[i];
			*ttl = RW_MIN(*ttl, set->records[i].ttl);
		}
		if (rw_root_set_is_signed(*set)) {
			note_signatures(packer, *set);
		}
	}
	return true;
}

static rw_ready_t *make_ready(packer_t *packer, rw_answer_t *answer, uint32_t ttl)
{
	const rw_root_setup_t *setup = packer->setup;
	ttl = RW_MIN(RW_MAX(ttl, setup->min_ttl), setup->max_ttl);
	for (size_t i = 0; i < packer->count; i++) {
		packer->records[i].ttl = ttl;
	}
	/* Signatures are not signed. */
	answer->security =
		setup->secure && answer->qtype != RW_TYPE_RRSIG ? RW_SECURE : RW_INSECURE;
	size_t size = rw_answer_pack(answer, packer->packed, sizeof(packer->packed));
	rw_ready_t *ready = size > 0 ? malloc(sizeof(*ready) + size) : NULL;
	if (ready == NULL) {
		packer->out_of_memory |= size > 0;
		return NULL;
	}
	ready->ttl = ttl;
	memcpy(ready->packed, packer->packed, size);
	return ready;
}

static rw_ready_t *pack_data(packer_t *packer, rw_root_set_t set)
{
	uint32_t ttl = UINT32_MAX;
	if (!gather(packer, &set, 1, &ttl)) {
		return NULL;
	}
	rw_answer_t answer = {.qname = set.records->owner,
			      .qtype = set.records->type,
			      .answer = packer->records,
			      .answer_count = packer->count};
	return make_ready(packer, &answer, ttl);
}

/* It is packed for no question in particular. RFC 2308 section 5 and RFC 9077 give its TTL. */
static rw_ready_t *pack_denial(packer_t *packer, uint8_t rcode, rw_root_denial_t denial)
{
	const rw_record_t *soa = packer->table->soa.records;
	if (soa == NULL) {
		return NULL;
	}
	uint32_t minimum = rw_read32(soa->rdata + soa->size - sizeof(minimum));
	uint32_t ttl = RW_MIN(minimum, (uint32_t)RW_NEGATIVE_TTL_MAX);
	if (!gather(packer, denial.sets, RW_COUNT_OF(denial.sets), &ttl)) {
		return NULL;
	}
	rw_answer_t answer = {
		.rcode = rcode, .authority = packer->records, .authority_count = packer->count};
	return make_ready(packer, &answer, ttl);
}

static void pack_apex(packer_t *packer)
{
	rw_root_table_t *table = packer->table;
	for (rw_apex_set_t *apex = table->apex; apex < table->apex + table->apex_count; apex++) {
		if (apex->set.records->type == RW_TYPE_RRSIG || rw_root_set_is_signed(apex->set)) {
			apex->answer = pack_data(packer, apex->set);
		}
	}
	if (table->apex_nsec.count > 0) {
		table->apex_no_data = pack_denial(packer, RW_RCODE_NOERROR,
						  rw_root_no_data(table, table->apex_nsec));
	}
	table->plain_name_error =
		pack_denial(packer, RW_RCODE_NXDOMAIN, (rw_root_denial_t){{table->soa}});
}

static void pack_tld(packer_t *packer, rw_tld_t *tld)
{
	const rw_root_table_t *table = packer->table;
	if (tld->evidence.count > 0) {
		tld->ds_answer = tld->evidence.records->type == RW_TYPE_DS
					 ? pack_data(packer, tld->evidence)
					 : pack_denial(packer, RW_RCODE_NOERROR,
						       rw_root_no_data(table, tld->evidence));
	}
	if (tld->gap_proof.count > 0 && table->wildcard_proof.count > 0) {
		tld->gap_answer =
			pack_denial(packer, RW_RCODE_NXDOMAIN, rw_root_no_name(table, tld));
	}
}

bool rw_root_pack(rw_root_table_t *table, const rw_root_setup_t *setup)
{
	packer_t *packer = calloc(1, sizeof(*packer));
	if (packer == NULL) {
		return false;
	}
	packer->table = table;
	packer->setup = setup;
	packer->wall = rw_clock_wall();
	table->signatures_end = INT64_MAX;
	pack_apex(packer);
	for (size_t i = 0; i < table->tld_count; i++) {
		pack_tld(packer, &table->tlds[i]);
	}
	bool packed = !packer->out_of_memory;
	free(packer);
	return packed;
}
