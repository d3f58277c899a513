/* The local root's files in the state folder. These calls block. Any thread but a poll loop. */
#pragma once

#include "local_plan.h"

/* A publication points file, as it was last fetched well. */
typedef struct rw_local_saved_list {
	uint64_t source_id; /* of the URI that it came from */
	int64_t asked_wall; /* the last attempt, good or not */
	size_t size;	    /* 0 for none */
	char text[RW_POINTS_SIZE_MAX];
} rw_local_saved_list_t;

/* A file that is missing leaves the value as it was, or gives NULL. So does a damaged one, which is
 * logged. */
void rw_local_load_memory(const char *folder, rw_local_memory_t *memory);
void rw_local_load_list(const char *folder, rw_local_saved_list_t *list);
rw_zonedata_t *rw_local_load_zone(const char *folder);

bool rw_local_save_memory(const char *folder, const rw_local_memory_t *memory, rw_error_t *error);
bool rw_local_save_list(const char *folder, const rw_local_saved_list_t *list, rw_error_t *error);
bool rw_local_save_zone(const char *folder, const rw_zonedata_t *zone, rw_error_t *error);

uint64_t rw_local_source_id(const rw_source_t *source);
