#include "rrsig.h"

#include <stdlib.h>

#include "rootward/verify.h"

enum { RRSIG_FIXED_SIZE = 18 };

bool rw_rrsig_parse(rw_rrsig_t *rrsig, const rw_record_t *record)
{
	if (record->type != RW_TYPE_RRSIG || record->size <= RRSIG_FIXED_SIZE) {
		return false;
	}
	const uint8_t *signer = record->rdata + RRSIG_FIXED_SIZE;
	size_t rest = record->size - RRSIG_FIXED_SIZE;
	size_t signer_size = rw_name_check(signer, rest);
	*rrsig = (rw_rrsig_t){
		.rdata = record->rdata,
		.covered = rw_read16(record->rdata),
		.algorithm = record->rdata[2],
		.labels = record->rdata[3],
		.original_ttl = rw_read32(record->rdata + 4),
		.expiration = rw_read32(record->rdata + 8),
		.inception = rw_read32(record->rdata + 12),
		.tag = rw_read16(record->rdata + 16),
		.signer = signer,
		.value = signer + signer_size,
		.value_size = rest - signer_size,
	};
	return signer_size != 0;
}

bool rw_signature_signer(const rw_record_t *signature, uint8_t signer[RW_NAME_MAX])
{
	rw_rrsig_t rrsig;
	if (!rw_rrsig_parse(&rrsig, signature)) {
		return false;
	}
	rw_name_copy_lower(signer, rrsig.signer);
	return true;
}

bool rw_rrsig_is_expanded(const rw_rrsig_t *rrsig, const uint8_t *owner)
{
	bool is_wildcard = owner[0] == 1 && owner[1] == '*';
	return rrsig->labels < rw_name_labels(owner) - is_wildcard;
}

/* RFC 4034 section 6.3. */
static int compare_rdata(const void *left, const void *right)
{
	const rw_record_t *a = left;
	const rw_record_t *b = right;
	int order = memcmp(a->rdata, b->rdata, RW_MIN(a->size, b->size));
	return order != 0 ? order : a->size - b->size;
}

/* Copies of the records in canonical form and order, in one block for the caller to free. */
static rw_record_t *sorted_copy(const rw_rrset_t *set, size_t rdata_size)
{
	rw_record_t *copies = malloc(set->count * sizeof(*copies) + rdata_size);
	if (copies == NULL) {
		return NULL;
	}
	uint8_t *rdata = (uint8_t *)(copies + set->count);
	for (size_t i = 0; i < set->count; i++) {
		const rw_record_t *record = &set->records[i];
		if (record->size > 0) {
			memcpy(rdata, record->rdata, record->size);
		}
		rw_rdata_canonicalise(record->type, rdata, record->size);
		copies[i] = *record;
		copies[i].rdata = rdata;
		rdata += record->size;
	}
	qsort(copies, set->count, sizeof(*copies), compare_rdata);
	return copies;
}

/* What all the records start with: the owner as it was signed, type, class and TTL. */
static size_t write_head(uint8_t *head, const rw_rrsig_t *rrsig, const uint8_t *owner)
{
	size_t size = 0;
	if (rw_rrsig_is_expanded(rrsig, owner)) {
		head[size++] = 1;
		head[size++] = '*';
		owner = rw_name_suffix(owner, rrsig->labels);
	}
	size += rw_name_copy(head + size, owner);
	rw_write16(head + size, rrsig->covered);
	rw_write16(head + size + 2, RW_CLASS_IN);
	rw_write32(head + size + 4, rrsig->original_ttl);
	return size + 8;
}

uint8_t *rw_rrsig_signed_data(const rw_rrsig_t *rrsig, const rw_rrset_t *set, size_t *size)
{
	uint8_t head[RW_NAME_MAX + RW_RECORD_FIXED_SIZE];
	size_t head_size = write_head(head, rrsig, set->records[0].owner);
	size_t rdata_size = set->records[0].size;
	for (size_t i = 1; i < set->count; i++) {
		rdata_size += set->records[i].size;
	}
	rw_record_t *sorted = sorted_copy(set, rdata_size);
	if (sorted == NULL) {
		return NULL;
	}
	uint8_t *data =
		malloc(RRSIG_FIXED_SIZE + RW_NAME_MAX + set->count * (head_size + 2) + rdata_size);
	if (data == NULL) {
		free(sorted);
		return NULL;
	}
	memcpy(data, rrsig->rdata, RRSIG_FIXED_SIZE);
	size_t at = RRSIG_FIXED_SIZE + rw_name_copy_lower(data + RRSIG_FIXED_SIZE, rrsig->signer);
	for (size_t i = 0; i < set->count; i++) {
		if (i > 0 && compare_rdata(&sorted[i - 1], &sorted[i]) == 0) {
			continue;
		}
		memcpy(data + at, head, head_size);
		rw_write16(data + at + head_size, sorted[i].size);
		memcpy(data + at + head_size + 2, sorted[i].rdata, sorted[i].size);
		at += head_size + 2 + sorted[i].size;
	}
	free(sorted);
	*size = at;
	return data;
}
