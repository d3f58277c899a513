#include "show.h"

#include <stdlib.h>

#include "rootward/text.h"
#include "rootward/verify.h"

const char *rw_security_text(rw_security_t security)
{
	static const char *const words[] = {
		[RW_INSECURE] = "insecure", [RW_SECURE] = "secure", [RW_BOGUS] = "bogus"};
	return words[security];
}

uint8_t rw_key_algorithm(const rw_record_t *key)
{
	size_t at = key->type == RW_TYPE_DS ? 2 : 3; /* RFC 4034 sections 5.1 and 2.1 */
	return at < key->size ? key->rdata[at] : 0;
}

const char *rw_algorithm_text(uint8_t algorithm)
{
	static const char *const names[] = {
		[1] = "RSAMD5",
		[3] = "DSA",
		[5] = "RSASHA1",
		[6] = "DSA-NSEC3-SHA1",
		[7] = "RSASHA1-NSEC3-SHA1",
		[8] = "RSASHA256",
		[10] = "RSASHA512",
		[12] = "ECC-GOST",
		[13] = "ECDSAP256SHA256",
		[14] = "ECDSAP384SHA384",
		[15] = "ED25519",
		[16] = "ED448",
	};
	return algorithm < RW_COUNT_OF(names) && names[algorithm] != NULL ? names[algorithm]
									  : "unknown";
}

json_t *rw_show_record(const rw_record_t *record)
{
	char *line = rw_record_format(record);
	json_t *text = json_string(line);
	free(line);
	return text;
}

static json_t *show_records(const rw_records_t *records)
{
	json_t *lines = json_array();
	RW_EACH_RECORD (record, records) {
		if (json_array_append_new(lines, rw_show_record(record)) != 0) {
			json_decref(lines);
			return NULL;
		}
	}
	return lines;
}

json_t *rw_show_key(const rw_record_t *key)
{
	uint8_t algorithm = rw_key_algorithm(key);
	const char *role = NULL;
	if (key->type == RW_TYPE_DNSKEY && key->size >= 2) {
		role = rw_read16(key->rdata) & RW_DNSKEY_FLAG_SEP ? "KSK" : "ZSK";
	}
	return json_pack("{ss ss si si ss ss?}", "zone", RW_NAME_TEXT(key->owner), "type",
			 RW_TYPE_TEXT(key->type), "tag", rw_key_tag(key), "algorithm", algorithm,
			 "algorithm_name", rw_algorithm_text(algorithm), "role", role);
}

json_t *rw_show_link(json_t *object, const rw_link_t *link)
{
	json_t *fields = json_pack("{ss ss so ss? so so}", "rcode", rw_rcode_text(link->rcode),
				   "security", rw_security_text(link->security), "ede",
				   link->reason != NULL ? json_integer(link->ede) : json_null(),
				   "reason", link->reason, "answer", show_records(&link->answer),
				   "authority", show_records(&link->authority));
	if (json_object_update_new(object, fields) != 0) {
		json_decref(object);
		return NULL;
	}
	return object;
}
