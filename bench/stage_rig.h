/* The stages of a hit, each alone, on one query for a cached A record. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct rw_stage_rig rw_stage_rig_t;

/* NULL without memory. */
rw_stage_rig_t *rw_stage_rig_new(void);
void rw_stage_rig_free(rw_stage_rig_t *rig);

/* Each returns whether its result was right. */
bool rw_stage_read_frame(rw_stage_rig_t *rig);
bool rw_stage_parse(rw_stage_rig_t *rig);
bool rw_stage_hash(rw_stage_rig_t *rig);
bool rw_stage_look_up(rw_stage_rig_t *rig);
bool rw_stage_reply(rw_stage_rig_t *rig);
bool rw_stage_write_frame(rw_stage_rig_t *rig);
/* Of a reply with one address, and of the largest over UDP. */
bool rw_stage_checksum_short(rw_stage_rig_t *rig);
bool rw_stage_checksum_long(rw_stage_rig_t *rig);
