/* What the records of one owner in a policy zone mean. */
#pragma once

#include "rootward/rpz.h"

typedef struct rw_rpz_rule {
	rw_rpz_trigger_t trigger;
	rw_rpz_action_t action;
	/* For local data: borrowed. Only those that pass rw_rpz_is_data count. */
	const rw_record_t *records;
	size_t count;
	size_t key_size;
	uint8_t key[RW_NAME_MAX];
} rw_rpz_rule_t;

/* False for the types that hold the policy zone together, or sign it. */
bool rw_rpz_is_data(uint16_t type);
/* `records` have one owner, within `origin`. False if they are not meant as a rule. */
bool rw_rpz_rule_read(rw_rpz_rule_t *rule, const uint8_t *origin, const rw_record_t *records,
		      size_t count);
