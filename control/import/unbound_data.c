/* unbound.conf: local-data. */
#include <stdlib.h>

#include "rootward/text.h"
#include "rules.h"

#define UNBOUND_TTL 3600
#define TEXT_MAX 4096 /* of a value in our config */

/* Other types, such as CNAME, NS and SOA, take their meaning from a local-zone. */
static bool means_the_same(const rw_text_record_t *entry)
{
	const rw_record_t *record = &entry->record;
	uint16_t type = record->type;
	return entry->rclass == RW_CLASS_IN &&
	       !(record->owner[0] == 1 && record->owner[1] == '*') &&
	       (type == RW_TYPE_A || type == RW_TYPE_AAAA || type == RW_TYPE_PTR ||
		type == RW_TYPE_MX || type == RW_TYPE_TXT || type == RW_TYPE_SRV);
}

typedef struct destination {
	rw_draft_t *draft;
	rw_place_t place;
} destination_t;

static bool keep_record(const rw_text_record_t *entry, void *context, rw_error_t *error)
{
	if (!means_the_same(entry)) {
		return rw_fail(
			error,
			"only A, AAAA, PTR, MX, TXT and SRV records are taken, without wildcards");
	}
	const destination_t *to = context;
	char *text = rw_record_format(&entry->record);
	bool fits = text != NULL && strlen(text) < TEXT_MAX;
	if (fits) {
		rw_draft_append(to->draft, RW_KEY_LOCAL_RECORDS, text, to->place);
	}
	free(text);
	return fits || rw_fail(error, "it is too long");
}

bool rw_rule_local_data(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	(void)rule;
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	if (word == NULL) {
		return false;
	}
	const rw_text_setup_t setup = {NULL, UNBOUND_TTL, keep_record,
				       &(destination_t){draft, word->place}};
	rw_error_t cause;
	return rw_text_read(word->text, strlen(word->text), &setup, &cause) ||
	       rw_note(draft->importer, word->place, "local-data is left out: %s", cause.text);
}
