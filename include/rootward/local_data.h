/* The operator's own records, as packed answers. Immutable once made; any thread may read. */
#pragma once

#include "rootward/layer.h"
#include "rootward/message.h"

RW_LAYER(RW_LAYER_TABLES);

/* Of one RRset, with 12 bytes for each record's head. It leaves room for aliases before it. */
#define RW_LOCAL_SET_BYTES_MAX 16384

typedef struct rw_local_data rw_local_data_t;

/* Copies the records, which are sorted by owner and type. A CNAME is alone at its name. NULL
 * without memory. */
rw_local_data_t *rw_local_data_new(const rw_record_t *records, size_t count);
void rw_local_data_free(rw_local_data_t *data);

/* NULL if the name has no records. Else those of this type, or its CNAME, or an empty answer. ANY
 * gets one RRset (RFC 8482). The answer belongs to the table. */
const uint8_t *rw_local_data_answer(const rw_local_data_t *data, const uint8_t *qname,
				    uint16_t qtype);
